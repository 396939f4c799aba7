// Finds and runs the program jaeri-ik, without a shell. Both calls throw std::runtime_error.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace jaeri_ik {

// Where `ros2 run jaeri_ik jaeri-ik` would find it, or else on PATH.
std::filesystem::path find_program();

// Its output goes to `log`. If it fails, the last line of that is the error's message.
void run(std::vector<std::string> words, const std::filesystem::path& log);

}  // namespace jaeri_ik
