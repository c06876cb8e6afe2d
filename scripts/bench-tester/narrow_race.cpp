// A swap server with a thread for each client, whose only fault is that it lets go of the lock for
// about a microsecond between reading the store and replacing it. Usage: narrow_race PORT SIZE
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <mutex>
#include <string>
#include <thread>

namespace {

constexpr std::chrono::microseconds window(1);

std::mutex lock;
std::string store;

std::string swap(const std::string& request) {
  std::unique_lock held(lock);
  std::string reply = store;
  held.unlock();
  const auto end = std::chrono::steady_clock::now() + window;
  while (std::chrono::steady_clock::now() < end) {
  }
  held.lock();
  store = request;
  return reply;
}

void serve(int client, std::size_t size) {
  std::string request(size, '\0');
  const auto whole = static_cast<ssize_t>(size);
  while (recv(client, request.data(), size, MSG_WAITALL) == whole) {
    if (send(client, swap(request).data(), size, MSG_NOSIGNAL) != whole) break;
  }
  close(client);
}

}  // namespace

int main(int count, char** words) {
  if (count != 3) return std::fputs("usage: narrow_race PORT SIZE\n", stderr), 2;
  const std::size_t size = std::stoul(words[2]);
  store.assign(size, '0');
  sockaddr_in address{};
  address.sin_family = AF_INET;
  address.sin_port = htons(static_cast<in_port_t>(std::stoi(words[1])));
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  const int listener = socket(AF_INET, SOCK_STREAM, 0);
  const int on = 1;
  if (setsockopt(listener, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0 ||
      bind(listener, reinterpret_cast<sockaddr*>(&address), sizeof address) != 0 ||
      listen(listener, SOMAXCONN) != 0) {
    return std::perror("narrow_race"), 1;
  }
  for (;;) {
    const int client = accept(listener, nullptr, nullptr);
    if (client >= 0) std::thread(serve, client, size).detach();
  }
}
