// Verilator's run-time library for a design that lives inside the Python process. By default it
// would print on standard output and abort on $stop, and both belong to the host program.
#include <cstdarg>
#include <cstdio>
#include <stdexcept>
#include <string>

static int print_on_stderr(const char* format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int count = std::vfprintf(stderr, format, arguments);
    va_end(arguments);
    return count;
}

#define VL_PRINTF print_on_stderr
#define VL_VPRINTF(format, arguments) std::vfprintf(stderr, format, arguments)
#define VL_USER_FATAL
#define VL_USER_FINISH
#define VL_USER_STOP
#include "verilated.cpp"

void vl_fatal(const char* file, int line, const char*, const char* message) {
    throw std::runtime_error(
        std::string(file ? file : "") + ":" + std::to_string(line) + ": " + message);
}

void vl_finish(const char* file, int line, const char* scope) {
    vl_fatal(file, line, scope, "the design called $finish");
}

void vl_stop(const char* file, int line, const char* scope) {
    vl_fatal(file, line, scope, "the design called $stop or $fatal, or failed an assertion");
}
