/* An example of the library's use, and the program that `proxops run --program` flies.

   boot() starts a flight on the built-in table. A flight computer would then call proxops_step() once in each cycle.
   Here that is asked for on standard input, and answered on standard output.

       cc -O2 -o flight main.c parameters.c table.c proxops.o -lm */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

#include "proxops.h"

#define MOST_PACKETS 4096 /* for one cycle */

static proxops_memory_t memory;
static proxops_status_t status;

static int boot(void) {
    proxops_command_t command = {.kind = PROXOPS_COMMAND_VALIDATE_TABLE};
    memcpy(command.table, proxops_table->name, sizeof command.table);
    if (proxops_start(&memory, sizeof memory, &proxops_configuration, &status)) return status.objection;
    if (proxops_load_table(&memory, proxops_table, proxops_table_bytes, &status)) return status.objection;
    while (proxops_command(&memory, &command, &status) == PROXOPS_CHECKING) {
        /* Each call checks one row. In flight, cycles may run in between. */
    }
    command.kind = PROXOPS_COMMAND_ACTIVATE_TABLE;
    return status.objection ? status.objection : proxops_command(&memory, &command, &status);
}

static void get(void *into, int64_t bytes, int64_t room) {
    if (bytes < 0 || bytes > room || fread(into, 1, bytes, stdin) != (size_t)bytes) exit(2);
}

static void put(const void *from, int64_t bytes) {
    if (fwrite(from, 1, bytes, stdout) != (size_t)bytes) exit(2);
}

static void serve(int64_t request, int64_t number) {
    static int64_t image[PROXOPS_IMAGE_BYTES / 8];
    static proxops_sensor_packet_t sensors[MOST_PACKETS];
    static proxops_actuator_packet_t actuators;
    static proxops_navigation_packet_t navigation;
    proxops_command_t command;
    proxops_tick_t tick;
    int64_t bytes;

    switch (request) {
    case PROXOPS_REQUEST_START:
        proxops_start(&memory, sizeof memory, &proxops_configuration, &status);
        break;
    case PROXOPS_REQUEST_LOAD_TABLE:
        get(image, number, sizeof image);
        proxops_load_table(&memory, (const proxops_certificate_t *)image, number, &status);
        break;
    case PROXOPS_REQUEST_COMMAND:
        get(&command, sizeof command, sizeof command);
        proxops_command(&memory, &command, &status);
        break;
    case PROXOPS_REQUEST_STEP:
        get(&tick, sizeof tick, sizeof tick);
        if (tick.packets < 0 || tick.packets > MOST_PACKETS) exit(2);
        get(sensors, tick.packets * sizeof *sensors, sizeof sensors);
        proxops_step(&memory, &tick, sensors, &actuators, &navigation, &status);
        break;
    case PROXOPS_REQUEST_READ: /* for events, health and checkpoints */
    case PROXOPS_REQUEST_WRITE: /* to recover from a checkpoint */
        get(&bytes, sizeof bytes, sizeof bytes);
        if (number < 0 || bytes < 0 || bytes > PROXOPS_MEMORY_BYTES - number) exit(2);
        if (request == PROXOPS_REQUEST_READ) put((char *)&memory + number, bytes);
        else get((char *)&memory + number, bytes, bytes);
        return;
    default:
        exit(2);
    }
    put(&status, sizeof status);
    if (request == PROXOPS_REQUEST_STEP) {
        put(&actuators, sizeof actuators);
        put(&navigation, sizeof navigation);
    }
}

int main(void) {
    static const char greeting[256] = PROXOPS_RELEASE " " PROXOPS_MACHINE;
    int64_t request[2];
#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
    _setmode(_fileno(stdout), _O_BINARY);
#endif
    if (boot()) {
        fprintf(stderr, "refused: objection %d of proxops.h, at step %d\n", (int)status.objection, (int)status.step);
        return 1;
    }
    put(greeting, sizeof greeting);
    while (fflush(stdout) == 0 && fread(request, sizeof request, 1, stdin) == 1) serve(request[0], request[1]);
    return 0;
}
