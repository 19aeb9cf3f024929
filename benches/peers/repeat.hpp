// Prints a line for one measurement: the time of the fastest run in milliseconds, a tab, and the answer.
#include <algorithm>
#include <chrono>
#include <cstdio>

template <typename Work> void report_fastest(Work work) {
    using Clock = std::chrono::steady_clock;
    double best = 1e300, answer = 0;
    int runs = 0;
    for (auto end = Clock::now() + std::chrono::milliseconds(500); runs == 0 || Clock::now() < end; runs++) {
        auto started = Clock::now();
        answer = work();
        best = std::min(best, std::chrono::duration<double, std::milli>(Clock::now() - started).count());
    }
    std::printf("%.6f\t%.0f\n", best, answer);
}
