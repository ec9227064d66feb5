/* Steps the library by the clock on recorded sensor packets or, with "bare", only keeps the same deadlines.

   paced RATE_HZ SENSORS_FILE [bare] prints how long after it was due each cycle began and ended, in seconds. */
#define _POSIX_C_SOURCE 200809L
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "proxops.h"

#define MOST_CYCLES 100000

static proxops_memory_t memory;
static proxops_sensor_packet_t sensors[MOST_CYCLES];
static int64_t began_ns[MOST_CYCLES], ended_ns[MOST_CYCLES];

static int64_t now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000LL + now.tv_nsec;
}

int main(int count, char **arguments) {
    proxops_status_t status;
    proxops_actuator_packet_t actuators;
    proxops_navigation_packet_t navigation;
    proxops_command_t command = {.kind = PROXOPS_COMMAND_VALIDATE_TABLE};
    int64_t period_ns = 1e9 / atof(arguments[1]);
    int64_t cycles = fread(sensors, sizeof *sensors, MOST_CYCLES, fopen(arguments[2], "rb"));

    memcpy(command.table, proxops_table->name, sizeof command.table);
    proxops_start(&memory, sizeof memory, &proxops_configuration, &status);
    proxops_load_table(&memory, proxops_table, proxops_table_bytes, &status);
    while (proxops_command(&memory, &command, &status) == PROXOPS_CHECKING) {}
    command.kind = PROXOPS_COMMAND_ACTIVATE_TABLE;
    if (proxops_command(&memory, &command, &status)) return 1;

    int64_t start_ns = now_ns() + 100 * period_ns;
    for (int64_t cycle = 0; cycle < cycles; cycle++) {
        int64_t due_ns = start_ns + cycle * period_ns;
        struct timespec due = {due_ns / 1000000000, due_ns % 1000000000};
        proxops_tick_t tick = {.packets = 1, .by_clock = true, .cycle = cycle, .link_alive = true};
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
        began_ns[cycle] = now_ns() - due_ns;
        if (count < 4 && proxops_step(&memory, &tick, &sensors[cycle], &actuators, &navigation, &status)) return 1;
        ended_ns[cycle] = now_ns() - due_ns;
    }
    for (int64_t cycle = 0; cycle < cycles; cycle++) printf("%g %g\n", began_ns[cycle] * 1e-9, ended_ns[cycle] * 1e-9);
    return 0;
}
