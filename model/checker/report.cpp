#include "model/checker/report.hpp"

#include <algorithm>
#include <array>
#include <string_view>

#include "model/trace/bytes.hpp"
#include "model/trace/json.hpp"

namespace netrefine {
namespace {

using Row = std::array<std::string, 6>;

Row row_of(const ShownOperation& operation, const Report& report) {
  const auto line = [](Line number) { return number > 0 ? std::to_string(number) : ""; };
  const auto bytes = [&](const Bytes& all) {
    return all.empty() ? "-" : report.of_history ? all : quote(all, report.offset);
  };
  return {report.of_history ? operation.process : std::to_string(operation.conn),
          bytes(operation.request),
          line(operation.request_line),
          bytes(operation.reply),
          line(operation.reply_line),
          operation.note.empty() ? "" : "<- " + operation.note};
}

std::string table_of(const Report& report) {
  std::vector<Row> rows = {
      {report.of_history ? "process" : "conn", "sent", "line", "received", "line", ""}};
  for (const ShownOperation& operation : report.operations) {
    rows.push_back(row_of(operation, report));
  }
  std::array<std::size_t, std::tuple_size_v<Row>> widths{};
  for (const Row& row : rows) {
    for (std::size_t column = 0; column < row.size(); ++column) {
      widths[column] = std::max(widths[column], row[column].size());
    }
  }
  std::string table;
  for (const Row& row : rows) {
    for (std::size_t column = 0; column < row.size(); ++column) {
      table.append("  ").append(row[column]).append(widths[column] - row[column].size(), ' ');
    }
    table.erase(table.find_last_not_of(' ') + 1) += '\n';
  }
  return table;
}

std::string json_of(const ShownOperation& operation, const Report& report) {
  const auto line = [](Line number) { return number > 0 ? std::to_string(number) : "null"; };
  const auto hex = [&](std::string_view all) {
    if (report.of_history) return std::string();
    return to_hex(all.substr(std::min(report.offset, all.size()), max_shown_bytes));
  };
  JsonObject json;
  if (report.of_history) {
    json.text("process", operation.process)
        .text("request_text", operation.request)
        .text("reply_text", operation.reply);
  }
  return json.number("conn", operation.conn)
      .number("index", operation.index)
      .json("request_line", line(operation.request_line))
      .json("reply_line", line(operation.reply_line))
      .text("request_hex", hex(operation.request))
      .text("reply_hex", hex(operation.reply))
      .text("note", operation.note)
      .str();
}

}  // namespace

Report explained(std::size_t requests) {
  std::string count = counted(requests, "request");
  for (std::size_t end = count.find(' '); end > 3; end -= 3) {
    count.insert(end - 3, ",");
  }
  return {.message = "the linear specification explains the replies to " + count};
}

Report undecided(const OutOfBudget& spent, Line explained_through_line) {
  const bool time = spent.resource == OutOfBudget::Resource::time;
  const std::string progress =
      explained_through_line > 0
          ? "with the trace explained through line " + std::to_string(explained_through_line)
          : "before any of the trace was explained";
  return {.verdict = Verdict::undecided,
          .message = std::string(spent.what()) + " ran out " + progress,
          .reason = time ? "time" : "memory",
          .explained_through_line = explained_through_line};
}

std::string counted(std::size_t count, const std::string& noun) {
  return std::to_string(count) + ' ' + noun + (count == 1 ? "" : "s");
}

std::string to_text(const Report& report) {
  std::string text(name_of(report.verdict));
  if (report.verdict == Verdict::violation) text += " at line " + std::to_string(report.line);
  text += ": " + report.message + '\n';
  if (!report.operations.empty()) text += '\n' + table_of(report);
  if (report.operations_not_shown > 0 && report.verdict == Verdict::explained) {
    text += "  and " + std::to_string(report.operations_not_shown) +
            " more; --explanation FILE writes them all\n";
  }
  if (report.offset > 0) {
    text += "\nMessages are shown from byte " + std::to_string(report.offset + 1) + ".\n";
  }
  if (!report.shortest) {
    text += "\nThe budget ran out with the trace explained through line " +
            std::to_string(report.explained_through_line) +
            "; the first impossible event may lie between the two.\n";
  }
  if (report.verdict == Verdict::undecided) {
    text += report.reason == "time" ? "Try more --seconds.\n" : "Try more --memory-mib.\n";
  }
  return text;
}

std::string to_json(const Report& report) {
  JsonObject json;
  json.text("verdict", name_of(report.verdict));
  if (report.verdict == Verdict::violation) {
    json.number("line", report.line).boolean("shortest", report.shortest);
  }
  if (report.conn) json.number("conn", *report.conn);
  if (!report.reason.empty()) json.text("reason", report.reason);
  json.text("message", report.message);
  if (report.verdict == Verdict::undecided || !report.shortest) {
    json.number("explained_through_line", report.explained_through_line);
  }
  std::vector<std::string> operations(report.operations.size());
  std::ranges::transform(
      report.operations, operations.begin(),
      [&](const ShownOperation& operation) { return json_of(operation, report); });
  std::vector<std::string> warnings(report.warnings.size());
  std::ranges::transform(report.warnings, warnings.begin(), json_string);
  return json.json("operations", json_array(operations))
      .number("operations_not_shown", report.operations_not_shown)
      .number("offset", report.offset)
      .json("warnings", json_array(warnings))
      .str();
}

}  // namespace netrefine
