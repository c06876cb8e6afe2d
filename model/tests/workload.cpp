#include "model/tests/workload.hpp"

#include <deque>
#include <functional>
#include <map>
#include <ostream>
#include <string>
#include <vector>

#include "model/run/dice.hpp"

namespace netrefine {
namespace {

using Ticks = std::uint64_t;
constexpr Ticks usual_delay = 1000;

struct Call {
  std::size_t process;
  std::size_t key;
  std::string f{};
  std::string value{};
  std::string expected{};
  std::string reply{};
  bool failed = false;
  Ticks invoked = 0;
};

struct Reading {
  std::string value;
  Ticks invoked;
  Ticks answered;
};

struct Store {
  std::string value;
  std::deque<std::string> queue;
  std::string first_read;
  std::deque<Reading> readings;  // the latest, as they were answered
};

// A right service: each operation takes effect at one moment, with a delay before and after it.
class Service {
 public:
  Service(std::ostream& out, const HistoryWorkload& workload)
      : out_(out),
        workload_(workload),
        dice_(workload.seed),
        stores_(workload.keys),
        lies_(workload.anomaly != Anomaly::nothing) {}

  void run() {
    for (std::size_t process = 0; process < workload_.clients; ++process) {
      after(delay(), [=, this] { invoke(process); });
    }
    while (!agenda_.empty()) {
      const auto next = agenda_.extract(agenda_.begin());
      now_ = next.key();
      next.mapped()();
    }
  }

 private:
  bool is(ModelKind model) const { return workload_.model == model; }
  bool percent(std::size_t chance) { return dice_.below(100) < chance; }
  Ticks delay() {
    return 1 + dice_.below(workload_.long_tail && percent(1) ? 100 * usual_delay : usual_delay);
  }
  void after(Ticks ticks, std::function<void()> action) {
    agenda_.emplace(now_ + ticks, std::move(action));
  }

  std::string spelt(const std::string& value) const {
    return is(ModelKind::kv) ? '"' + value + '"' : value.empty() ? "nil" : value;
  }

  void log(const Call& call, const char* type) {
    out_ << "{:process " << call.process << ", :type :" << type << ", :f :" << call.f;
    if (workload_.keys > 1) out_ << ", :key " << call.key;
    out_ << ", :value ";
    if (call.f == "cas") {
      out_ << '[' << spelt(call.expected) << ' ' << call.value << "]}\n";
    } else if (call.value.empty()) {
      out_ << (type[0] == 'o' ? spelt(call.reply) : "nil") << "}\n";
    } else {
      out_ << spelt(call.value) << "}\n";
    }
  }

  void invoke(std::size_t process) {
    if (invoked_++ >= workload_.operations) return;
    constexpr const char* names[][3] = {
        {"read", "write", "cas"}, {"get", "put", "append"}, {"dequeue", "enqueue", "enqueue"}};
    const std::size_t roll = dice_.below(100);
    const int kind = (roll >= workload_.read_percent) +
                     (roll >= workload_.read_percent + workload_.write_percent);
    Call call{.process = process, .key = dice_.below(workload_.keys), .invoked = now_};
    call.f = names[static_cast<int>(workload_.model)][kind];
    const std::uint64_t values =
        kind == 1 && workload_.written_values > 0 ? workload_.written_values : workload_.values;
    if (kind > 0) call.value = std::to_string(values > 0 ? dice_.below(values) : invoked_);
    call.expected = stores_[call.key].value;
    log(call, "invoke");
    if (percent(workload_.timeout_percent)) return time_out(call);
    after(delay(), [=, this]() mutable {
      apply(call);
      after(delay(), [=, this] { complete(call); });
    });
  }

  void time_out(Call call) {
    if (percent(50)) after(delay() * (percent(50) ? 1 : 50), [=, this]() mutable { apply(call); });
    after(2 * usual_delay, [=, this] {
      log(call, "info");
      invoke(call.process + workload_.clients);
    });
  }

  void apply(Call& call) {
    Store& store = stores_[call.key];
    if (call.f == "enqueue") {
      store.queue.push_back(call.value);
    } else if (call.f == "dequeue") {
      if (workload_.anomaly == Anomaly::stale && is_late() &&
          store.queue.size() > 20 * workload_.clients && std::exchange(lies_, false)) {
        std::swap(store.queue.front(), store.queue.back());
      }
      if (store.queue.empty()) return;
      call.reply = store.queue.front();
      store.queue.pop_front();
    } else if (call.value.empty()) {
      call.reply = store.value;
    } else if (call.f == "append") {
      store.value += call.value;
    } else {
      call.failed = call.f == "cas" && store.value != call.expected;
      if (!call.failed) store.value = call.value;
    }
  }

  void complete(Call call) {
    if (call.value.empty()) {
      Store& store = stores_[call.key];
      if (lies_ && is_late()) lies_ = !lie(call, store);
      if (store.first_read.empty()) store.first_read = call.reply;
      store.readings.push_back({call.reply, call.invoked, now_});
      if (store.readings.size() > 4 * workload_.clients) store.readings.pop_front();
    }
    log(call, call.failed ? "fail" : "ok");
    after(dice_.below(usual_delay / 20), [=, this] { invoke(call.process); });
  }

  bool is_late() const { return invoked_ >= workload_.operations - workload_.operations / 100; }

  bool lie(Call& call, const Store& store) const {
    if (workload_.anomaly != Anomaly::stale) {
      call.reply = workload_.anomaly == Anomaly::garbled ? "-1" : store.first_read;
      return true;
    }
    if (is(ModelKind::queue)) return false;
    const Reading* newer = nullptr;
    for (auto reading = store.readings.rbegin(); reading != store.readings.rend(); ++reading) {
      if (newer == nullptr && reading->answered < call.invoked) newer = &*reading;
      if (newer == nullptr || reading->answered >= newer->invoked || reading->value == newer->value)
        continue;
      call.reply = reading->value;
      return true;
    }
    return false;
  }

  std::ostream& out_;
  const HistoryWorkload& workload_;
  Dice dice_;
  std::vector<Store> stores_;
  bool lies_;
  std::multimap<Ticks, std::function<void()>> agenda_;
  Ticks now_ = 0;
  std::size_t invoked_ = 0;
};

}  // namespace

void write_history(std::ostream& out, const HistoryWorkload& workload) {
  Service(out, workload).run();
}

}  // namespace netrefine
