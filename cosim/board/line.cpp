// The board design with a serial adapter on its pins. The adapter keeps its own time, in
// fractions of the design's clock, so it shares no logic with the UART that it talks to.

#include <cstdint>
#include <deque>

#include "Vtop.h"
#include "verilated.h"

namespace {

struct Board {
    VerilatedContext context;
    Vtop top{&context};
    double cycles_per_bit = 0;
    std::deque<uint8_t> waiting;
    double sending_for = -1, receiving_for = -1;  // cycles since a start bit; negative when idle
    unsigned sent = 0, received = 0, received_bits = 0;

    void clock() {
        top.clk = 1;
        top.eval();
        top.clk = 0;
        top.eval();
    }

    void drive() {
        if (sending_for >= 10 * cycles_per_bit) sending_for = -1;
        if (sending_for < 0 && !waiting.empty()) {
            sent = 0x200 | waiting.front() << 1;
            waiting.pop_front();
            sending_for = 0;
        }
        top.rx = sending_for < 0 ? 1 : sent >> int(sending_for++ / cycles_per_bit) & 1;
    }

    // True when `received` holds a byte with a good stop bit.
    bool listen() {
        if (receiving_for < 0) {
            if (top.tx) return false;
            receiving_for = received = received_bits = 0;
        }
        if (++receiving_for < (received_bits + 0.5) * cycles_per_bit) return false;
        received |= unsigned(top.tx) << received_bits;
        if (++received_bits < 10) return false;
        receiving_for = -1;
        return top.tx;
    }
};

}  // namespace

extern "C" {

Board* board_open(double cycles_per_bit) {
    Board* board = new Board;
    board->cycles_per_bit = cycles_per_bit;
    board->top.rx = 1;
    board->top.eval();
    return board;
}

void board_close(Board* board) { delete board; }

void board_reset(Board* board) {
    board->top.rst = 1;
    board->clock();
    board->top.rst = 0;
}

// Bit 0 is the LED for a pass, bit 1 that for a failure.
int board_leds(Board* board) { return board->top.passed | board->top.failed << 1; }

long board_backlog(Board* board) { return board->waiting.size(); }

// Queues `size` bytes and runs for `cycles`. Returns how many bytes it put in `out`.
long board_run(Board* board, const uint8_t* in, long size, long cycles, uint8_t* out) {
    board->waiting.insert(board->waiting.end(), in, in + size);
    long count = 0;
    while (cycles--) {
        board->drive();
        board->clock();
        if (board->listen()) out[count++] = board->received >> 1;
    }
    return count;
}
}
