#include "program.hpp"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <cstring>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <thread>

namespace jaeri_ik {
namespace fs = std::filesystem;
using namespace std::chrono_literals;

fs::path find_program() {
  for (const auto& [variable, name] :
       {std::pair("AMENT_PREFIX_PATH", "lib/jaeri_ik/jaeri-ik"), std::pair("PATH", "jaeri-ik")}) {
    const char* value = std::getenv(variable);
    std::istringstream folders(value ? value : "");
    for (std::string folder; std::getline(folders, folder, ':');) {
      const fs::path program = fs::path(folder) / name;
      if (program.is_absolute() && access(program.c_str(), X_OK) == 0) return program;
    }
  }
  throw std::runtime_error("jaeri-ik is not in a sourced workspace, and not on PATH");
}

void run(std::vector<std::string> words, const fs::path& log) {
  std::vector<char*> arguments;
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_addopen(&files, 0, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&files, 1, log.c_str(), O_WRONLY | O_CREAT | O_TRUNC, 0644);
  posix_spawn_file_actions_adddup2(&files, 1, 2);
  posix_spawn_file_actions_addclosefrom_np(&files, 3);
  pid_t child;
  const int error = posix_spawn(&child, arguments[0], &files, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&files);
  if (error) throw std::runtime_error("cannot start " + words[0] + ": " + std::strerror(error));

  const auto deadline = std::chrono::steady_clock::now() + 15min;
  int status = 0;  // and stays so in a process that ignores SIGCHLD
  while (waitpid(child, &status, WNOHANG) == 0) {
    if (std::chrono::steady_clock::now() > deadline) kill(child, SIGKILL);
    std::this_thread::sleep_for(20ms);
  }
  if (WIFSIGNALED(status))
    throw std::runtime_error(words[0] + " was ended: " + strsignal(WTERMSIG(status)));
  if (status == 0) return;
  std::string last = words[0] + " failed";
  std::ifstream lines(log);
  for (std::string line; std::getline(lines, line);)
    if (!line.empty()) last = line;
  throw std::runtime_error(last + " (see " + log.string() + ")");
}

}  // namespace jaeri_ik
