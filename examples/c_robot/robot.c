/* A robot in C, written from docs/protocol.md alone. It stands still, and takes part in an election: every robot
 * broadcasts the highest id that it has heard of, and believes that robot to be the leader.
 *
 * The algorithm has a flaw, for `swarm hunt` to find. docs/languages.md has the commands. */

#include <msgpack.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <zmq.h>

enum { LIGHT_WAITING = 3, QUIET_MS = 2000, PATIENCE_MS = 60000 };

/* All that the robot remembers. A welcome starts it afresh. */
typedef struct {
    uint16_t leader;
} Memory;

static void hear(Memory *memory, const uint8_t *payload, size_t size) {
    if (size != 2) return;
    uint16_t leader = (uint16_t)(payload[0] | payload[1] << 8);
    if (leader > memory->leader) memory->leader = leader;
}

/* The rest is the protocol. */

static void *world;
static msgpack_sbuffer buffer;
static msgpack_packer packer;

static void pack_text(const char *text) { msgpack_pack_str_with_body(&packer, text, strlen(text)); }

static void begin_message(const char *kind, size_t fields) {
    msgpack_sbuffer_clear(&buffer);
    msgpack_pack_array(&packer, 1 + fields);
    pack_text(kind);
}

static void send_join(const uint8_t *badge, size_t size) {
    begin_message("join", 2);
    msgpack_pack_int(&packer, 1);
    msgpack_pack_map(&packer, 1);
    pack_text("badge");
    msgpack_pack_bin_with_body(&packer, badge, size);
    zmq_send(world, buffer.data, buffer.size, ZMQ_DONTWAIT);
}

static void send_command(uint64_t tick, const Memory *memory) {
    const uint8_t broadcast[] = {memory->leader & 0xff, memory->leader >> 8};
    begin_message("command", 10);
    msgpack_pack_uint64(&packer, tick);
    msgpack_pack_double(&packer, 0.0); /* u */
    msgpack_pack_double(&packer, 0.0); /* w */
    msgpack_pack_false(&packer);       /* skim */
    msgpack_pack_int(&packer, LIGHT_WAITING);
    msgpack_pack_bin_with_body(&packer, broadcast, sizeof broadcast);
    msgpack_pack_nil(&packer);    /* leader */
    msgpack_pack_nil(&packer);    /* parent */
    msgpack_pack_map(&packer, 1); /* beliefs */
    pack_text("elected");
    msgpack_pack_uint16(&packer, memory->leader);
    msgpack_pack_nil(&packer); /* storage */
    zmq_send(world, buffer.data, buffer.size, ZMQ_DONTWAIT);
}

static bool is_text(msgpack_object object, const char *text) {
    return object.type == MSGPACK_OBJECT_STR && object.via.str.size == strlen(text) &&
           memcmp(object.via.str.ptr, text, object.via.str.size) == 0;
}

static Memory boot(msgpack_object_map welcome) {
    Memory memory = {0};
    for (uint32_t i = 0; i < welcome.size; i++)
        if (is_text(welcome.ptr[i].key, "id")) memory.leader = (uint16_t)welcome.ptr[i].val.via.u64;
    return memory;
}

static void step(Memory *memory, uint64_t tick, msgpack_object_array radio) {
    for (uint32_t i = 0; i < radio.size; i++) {
        msgpack_object_bin payload = radio.ptr[i].via.array.ptr[3].via.bin; /* after sender, rss and bearing */
        hear(memory, (const uint8_t *)payload.ptr, payload.size);
    }
    send_command(tick, memory);
}

int main(int count, char **arguments) {
    const int quiet_ms = QUIET_MS;
    uint8_t badge[16];
    world = zmq_socket(zmq_ctx_new(), ZMQ_DEALER);
    zmq_setsockopt(world, ZMQ_RCVTIMEO, &quiet_ms, sizeof quiet_ms);
    if (count != 2 || zmq_connect(world, arguments[1]) || getentropy(badge, sizeof badge)) {
        fprintf(stderr, "usage: %s tcp://HOST:PORT\n", arguments[0]);
        return 2;
    }
    msgpack_sbuffer_init(&buffer);
    msgpack_packer_init(&packer, &buffer, msgpack_sbuffer_write);
    send_join(badge, sizeof badge);

    Memory memory = {0};
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    msgpack_unpacked message;
    msgpack_unpacked_init(&message);
    for (int silent_ms = 0; silent_ms < PATIENCE_MS;) {
        if (zmq_msg_recv(&frame, world, 0) < 0) {
            silent_ms += QUIET_MS;
            send_join(badge, sizeof badge);
            continue;
        }
        silent_ms = 0;
        if (msgpack_unpack_next(&message, zmq_msg_data(&frame), zmq_msg_size(&frame), NULL) != MSGPACK_UNPACK_SUCCESS)
            continue;
        const msgpack_object *field = message.data.via.array.ptr;
        if (is_text(field[0], "welcome")) {
            memory = boot(field[2].via.map);
        } else if (is_text(field[0], "tick")) {
            step(&memory, field[1].via.u64, field[4].via.array);
        } else if (is_text(field[0], "bye")) {
            return 0;
        } else if (is_text(field[0], "refused")) {
            fprintf(stderr, "refused: %.*s\n", (int)field[2].via.str.size, field[2].via.str.ptr);
            if (is_text(field[1], "full") || is_text(field[1], "version")) return 2;
            send_join(badge, sizeof badge);
        }
    }
    fprintf(stderr, "the world is gone\n");
    return 3;
}
