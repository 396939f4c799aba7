#include "cache.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>
#include <sstream>
#include <stdexcept>

#include "program.hpp"

namespace jaeri_ik {
namespace fs = std::filesystem;
namespace {

constexpr char FORMAT[] = "1";  // of an arm's folder
constexpr char LIBRARY[] = "libjaeri_ik.so";

fs::path cache_folder() {
  for (const auto& [variable, inside] :
       {std::pair("JAERI_IK_CACHE", ""), std::pair("XDG_CACHE_HOME", "jaeri_ik"),
        std::pair("HOME", ".cache/jaeri_ik")})
    if (const char* value = std::getenv(variable); value && *value)
      return fs::absolute(value) / inside;
  throw std::runtime_error("there is no home folder: set JAERI_IK_CACHE to a writable folder");
}

std::string contents(const fs::path& file) {
  std::ostringstream text;
  text << std::ifstream(file, std::ios::binary).rdbuf();
  return text.str();
}

std::string digest(const std::string& text) {
  return std::to_string(std::hash<std::string>()(text));
}

// Keeps other processes and threads out of a folder, so that those that start together export once.
class Lock {
 public:
  explicit Lock(const fs::path& folder) : file_(open(folder.c_str(), O_RDONLY | O_CLOEXEC)) {
    while (flock(file_, LOCK_EX) != 0 && errno == EINTR) continue;
  }
  Lock(const Lock&) = delete;
  ~Lock() { close(file_); }

 private:
  int file_;
};

}  // namespace

Library library_for(const Arm& arm, const std::function<void()>& before_export) {
  const std::string urdf = to_urdf(arm);
  const fs::path program = find_program(), folder = cache_folder() / ("moveit-" + digest(urdf));
  // What the library was made from, and what it was then. An upgrade or damage changes this.
  const auto stamp = [&] {
    const auto installed = fs::last_write_time(program).time_since_epoch().count();
    return std::string("format ") + FORMAT + "\n" + program.string() + " " +
           std::to_string(installed) + "\n" + digest(contents(folder / LIBRARY)) + "\n" + urdf;
  };
  std::error_code ignored;  // a folder that cannot be made cannot be written either, see below
  fs::create_directories(folder, ignored);
  const Lock lock(folder);
  if (contents(folder / "stamp") == stamp()) {
    try {
      return Library(folder / LIBRARY);
    } catch (const std::runtime_error&) {  // made on another machine, which shares the folder
    }
  }
  if (!(std::ofstream(folder / "arm.urdf") << urdf << std::flush))
    throw std::runtime_error("cannot write to " + folder.string() +
                             ": set JAERI_IK_CACHE to a writable folder");
  fs::remove(folder / LIBRARY);  // it is out of date, and must not pass for the new one
  before_export();
  const std::string tip = arm.joints.empty() ? arm.base : arm.joints.back().child;
  run({program, "export", folder / "arm.urdf", "--base=" + arm.base, "--tip=" + tip, "--to",
       folder},
      folder / "export.log");
  Library library(folder / LIBRARY);
  std::ofstream(folder / "stamp") << stamp();
  return library;
}

}  // namespace jaeri_ik
