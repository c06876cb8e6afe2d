// Reads the Coq model's steps from enumerate.ml, and makes each with the compiled conn_read or
// conn_write. Fails at the first whose calls or new state differ.
#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <iostream>
#include <sstream>
#include <string>
#include <vector>

#include "server/connection.h"
#include "server/sockets.h"

namespace {

constexpr int descriptor = 7;
constexpr char stale = '#';  // in every byte of a buffer that the model's state does not have

struct Question {
  std::size_t size = 0;
  std::size_t batch = 0;
  std::string state, request, response, store;
  std::string received;
  std::vector<ssize_t> results;  // those that the model's one answer stands for
};

struct {
  std::string received;
  ssize_t result = 0;
  std::string calls;
} kernel;

std::string read_bytes(std::istream& words) {
  std::string word;
  words >> word;
  return word.substr(1);
}

Question parse(const std::string& text) {
  std::istringstream words(text);
  Question question;
  words >> question.size >> question.batch >> question.state;
  question.request = read_bytes(words);
  question.response = read_bytes(words);
  question.store = read_bytes(words);
  std::string answer;
  words >> answer;
  if (answer == "received") {
    question.received = read_bytes(words);
    question.results = {std::ssize(question.received)};
  } else if (answer == "taken") {
    words >> question.results.emplace_back();
  } else if (answer == "end") {
    question.results = {0};
  } else if (answer == "again") {
    question.results = {-EAGAIN, -EINTR};
  } else {
    question.results = {-EPERM, -ENOMEM, -EPIPE, -ECONNRESET};
  }
  return question;
}

std::vector<unsigned char> buffer_with(const std::string& bytes, std::size_t at, std::size_t size) {
  std::vector<unsigned char> buffer(size, stale);
  std::ranges::copy(bytes, buffer.data() + at);
  return buffer;
}

std::string show(const std::vector<unsigned char>& buffer, std::size_t from, std::size_t to) {
  if (from > to || to > buffer.size()) return " (out of bounds)";
  return " :" + std::string(buffer.data() + from, buffer.data() + to);
}

// The model forgets the bytes that it has sent, so `sent` is the server's alone.
std::string outcome(const Question& question, std::size_t sent, ssize_t result) {
  const std::size_t buffer_size = question.size * question.batch;
  auto request = buffer_with(question.request, 0, buffer_size);
  auto response = buffer_with(question.response, sent, buffer_size);
  auto message = buffer_with(question.store, 0, question.size);
  store last_msg_store{message.data(), message.size()};
  connection conn{.next = nullptr,
                  .fd = descriptor,
                  .state = question.state == "RECVING" ? RECVING : SENDING,
                  .buffer_size = buffer_size,
                  .request = request.data(),
                  .request_length = question.request.size(),
                  .response = response.data(),
                  .response_length = sent + question.response.size(),
                  .response_sent = sent};
  kernel = {question.received, result, ""};
  if (conn.state == RECVING) {
    conn_read(&conn, &last_msg_store);
  } else {
    conn_write(&conn);
  }

  const std::string stored = show(message, 0, message.size());
  if (conn.state == DELETED) return kernel.calls + "DELETED : :" + stored;
  return kernel.calls + (conn.state == RECVING ? "RECVING" : "SENDING") +
         show(request, 0, conn.request_length) +
         show(response, conn.response_sent, conn.response_length) + stored;
}

}  // namespace

ssize_t socket_recv(int fd, unsigned char* buffer, size_t size) {
  kernel.calls += "recv " + std::to_string(fd) + " " + std::to_string(size) + " ";
  kernel.received.copy(reinterpret_cast<char*>(buffer), size);
  return kernel.result;
}

ssize_t socket_send(int fd, const unsigned char* buffer, size_t size) {
  kernel.calls += "send " + std::to_string(fd) + " :" + std::string(buffer, buffer + size) + " ";
  return kernel.result;
}

void socket_close(int fd) {
  kernel.calls += "close " + std::to_string(fd) + " ";
}

int main() {
  std::ios::sync_with_stdio(false);
  const std::string arrow = " => ";
  std::size_t steps = 0;
  std::size_t runs = 0;
  for (std::string line; std::getline(std::cin, line); ++steps) {
    const std::size_t cut = line.find(arrow);
    const Question question = parse(line.substr(0, cut));
    const std::string expected = line.substr(cut + arrow.size());
    const std::size_t most_sent = question.size * question.batch - question.response.size();
    for (std::size_t sent = 0; sent <= most_sent; ++sent) {
      for (const ssize_t result : question.results) {
        ++runs;
        const std::string found = outcome(question, sent, result);
        if (found == expected) continue;
        std::cerr << "steps: the server differs from the Coq model\n  size, batch, state, answer: "
                  << line.substr(0, cut) << "\n  with response_sent " << sent << " and result "
                  << result << "\n  model:  " << expected << "\n  server: " << found << "\n";
        return EXIT_FAILURE;
      }
    }
  }
  if (steps == 0) {
    std::cerr << "steps: the model gave no step to compare\n";
    return EXIT_FAILURE;
  }
  std::cout << "steps: conn_read and conn_write make all " << steps
            << " small steps of the Coq model, in " << runs << " runs\n";
}
