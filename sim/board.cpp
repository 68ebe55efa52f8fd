// The cycle loop behind board.py: voltages in at the converter, bytes out at the UART pin.
#include <cstdint>
#include <cstring>
#include <vector>

#include "Vtop.h"

namespace {

constexpr int WATCHED = 4, STOP_BIT = 9, RESET_CYCLES = 4;

// Mirrors `_Status` in board.py.
struct Status {
    uint64_t cycles, conversions, violations, framing_errors;
    uint64_t lit[WATCHED], flashes[WATCHED];
};

struct Board {
    VerilatedContext context;
    Vtop rig{&context};
    Status status{};
    std::vector<uint8_t> received;
    double bit_cycles = 1;
    int bit = -1;  // the one that is awaited; -1 while the line is idle
    double middle = 0;
    unsigned byte = 0;

    void edge() {
        rig.clk = 0;
        rig.eval();
        rig.clk = 1;
        rig.eval();
    }

    // An 8N1 receiver at the nominal rate, which looks at the middle of each bit.
    void listen() {
        if (bit < 0) {
            if (rig.tx) return;
            bit = byte = 0;
            middle = status.cycles + bit_cycles / 2;
        }
        if (status.cycles + 1 <= middle) return;
        byte |= rig.tx << bit;
        middle += bit_cycles;
        if (bit++ < STOP_BIT) return;
        if (byte & 1 || !rig.tx) ++status.framing_errors;
        received.push_back(byte >> 1);
        bit = -1;
    }

    // Returns whether the converter took its input at this cycle's edge.
    bool cycle() {
        const bool sampled = rig.sampled;
        edge();
        ++status.cycles;
        status.conversions += sampled;
        listen();
        const uint8_t levels[WATCHED] = {rig.led_beat, rig.led_lead_off, rig.led_error, rig.trigger};
        for (int n = 0; n < WATCHED; ++n) {
            status.flashes[n] += levels[n] && !status.lit[n];
            status.lit[n] = levels[n];
        }
        return sampled;
    }
};

}  // namespace

extern "C" {

Board *board_open(double bit_cycles) {
    Board *board = new Board;
    board->bit_cycles = bit_cycles;
    return board;
}

void board_close(Board *board) {
    // A model looks its context up in the thread while it is destroyed.
    Verilated::threadContextp(&board->context);
    delete board;
}

void board_reset(Board *board) {
    board->rig.reset = 1;
    for (int n = 0; n < RESET_CYCLES; ++n) board->edge();
    board->rig.reset = 0;
    board->status.cycles = 0;
    board->bit = -1;
}

// Present each row of codes, a word for each lead, until its cycle in `ends`. With no `ends`, until
// the converter takes it; if that does not happen within `patience` cycles, stop. Returns how many
// rows were presented.
uint64_t board_play(Board *board, const uint8_t *codes, const uint16_t *off, const uint64_t *ends,
                    uint64_t count, uint64_t patience) {
    for (uint64_t n = 0; n < count; ++n) {
        std::memcpy(&board->rig.code, codes + n * sizeof board->rig.code, sizeof board->rig.code);
        board->rig.electrodes_off = off[n];
        if (ends) {
            while (board->status.cycles < ends[n]) board->cycle();
        } else {
            for (uint64_t waited = 0; !board->cycle(); ++waited)
                if (waited == patience) return n;
        }
    }
    return count;
}

// The bytes received since the last call. They stay valid until the next.
const uint8_t *board_take(Board *board, uint64_t *count) {
    static thread_local std::vector<uint8_t> taken;
    taken.clear();
    taken.swap(board->received);
    *count = taken.size();
    return taken.data();
}

const Status *board_status(Board *board) {
    board->status.violations = board->rig.violations;
    return &board->status;
}
}
