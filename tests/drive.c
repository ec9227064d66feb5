/* Flies the built-in table on the sensor packets of standard input, with no Python, and writes each cycle's outputs.
   It runs on a painted stack, and tells on standard error how many bytes of that the steps used. */
#define _POSIX_C_SOURCE 200809L
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "proxops.h"

#define PAINT 0xA5

static _Alignas(4096) unsigned char stack[1 << 20];
static proxops_memory_t memory;
static proxops_status_t status;
static proxops_command_t command = {.kind = PROXOPS_COMMAND_GO, .wait_count = 1};
static proxops_sensor_packet_t sensors;
static proxops_actuator_packet_t actuators;
static proxops_navigation_packet_t navigation;

static void expect(int objection, int wanted) {
    if (objection != wanted) {
        fprintf(stderr, "objection %d\n", objection);
        exit(1);
    }
}

static void *fly(void *used) {
    proxops_tick_t tick = {.packets = 1};
    unsigned char *deepest = stack;
    expect(proxops_step(&memory, &tick, &sensors, &actuators, &navigation, &status), PROXOPS_NOT_STARTED);
    memset(&memory, PAINT, sizeof memory);
    expect(proxops_start(&memory, sizeof memory - 8, &proxops_configuration, &status), PROXOPS_SHORT_MEMORY);
    expect(proxops_start(&memory, sizeof memory, &proxops_configuration, &status), PROXOPS_OK);
    expect(proxops_command(&memory, &command, &status), PROXOPS_OK);
    expect(proxops_load_table(&memory, proxops_table, proxops_table_bytes - 8, &status), PROXOPS_TABLE_DAMAGED);
    expect(proxops_load_table(&memory, proxops_table, proxops_table_bytes, &status), PROXOPS_OK);
    memcpy(command.table, proxops_table->name, sizeof command.table);
    command.kind = PROXOPS_COMMAND_ACTIVATE_TABLE;
    expect(proxops_command(&memory, &command, &status), PROXOPS_NOT_VALIDATED);
    command.kind = PROXOPS_COMMAND_VALIDATE_TABLE;
    while (proxops_command(&memory, &command, &status) == PROXOPS_CHECKING) {}
    expect(status.objection, PROXOPS_OK);
    command.kind = PROXOPS_COMMAND_ACTIVATE_TABLE;
    expect(proxops_command(&memory, &command, &status), PROXOPS_OK);
    sensors.time_s = 90.0;
    expect(proxops_step(&memory, &tick, &sensors, &actuators, &navigation, &status), PROXOPS_LATE_START);
    while (fread(&sensors, sizeof sensors, 1, stdin) == 1) {
        expect(proxops_step(&memory, &tick, &sensors, &actuators, &navigation, &status), PROXOPS_OK);
        expect(proxops_step(&memory, &tick, &sensors, &actuators, &navigation, &status), PROXOPS_PACKET_OUT_OF_TURN);
        fwrite(&actuators, sizeof actuators, 1, stdout);
        fwrite(&navigation, sizeof navigation, 1, stdout);
    }
    while (*deepest == PAINT) deepest++;
    *(long *)used = (long)((uintptr_t)&tick - (uintptr_t)deepest);
    return NULL;
}

int main(void) {
    pthread_attr_t attributes;
    pthread_t thread;
    long used;
    memset(stack, PAINT, sizeof stack);
    pthread_attr_init(&attributes);
    pthread_attr_setstack(&attributes, stack, sizeof stack);
    if (pthread_create(&thread, &attributes, fly, &used) || pthread_join(thread, NULL)) return 2;
    fprintf(stderr, "%ld\n", used);
    return 0;
}
