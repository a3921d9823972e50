// An ALSA device for Linux that gives the file TASTO_TEST_MICROPHONE in real time, and then silence.
// ALSA's own `file` device has no clock, and loses sound when it is asked for more than its buffer.
#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>
#include <time.h>

typedef struct {
    snd_pcm_ioplug_t io;
    FILE *file;
    double started;
    snd_pcm_uframes_t given;
} Microphone;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static int start(snd_pcm_ioplug_t *io) {
    Microphone *it = io->private_data;
    it->started = now();
    it->given = 0;
    return 0;
}

static int stop(snd_pcm_ioplug_t *io) { return 0; }

// It waits for a reader that is late, so that a busy machine loses nothing.
static snd_pcm_sframes_t pointer(snd_pcm_ioplug_t *io) {
    Microphone *it = io->private_data;
    snd_pcm_uframes_t due = io->state == SND_PCM_STATE_RUNNING ? (now() - it->started) * io->rate : 0;
    snd_pcm_uframes_t most = it->given + io->buffer_size - 1;
    return (due < most ? due : most) % io->buffer_size;
}

static snd_pcm_sframes_t transfer(snd_pcm_ioplug_t *io, const snd_pcm_channel_area_t *areas,
                                  snd_pcm_uframes_t offset, snd_pcm_uframes_t frames) {
    Microphone *it = io->private_data;
    size_t frame = areas->step / 8;
    char *samples = (char *)areas->addr + offset * frame;
    size_t read = it->file ? fread(samples, frame, frames, it->file) : 0;
    memset(samples + read * frame, 0, (frames - read) * frame);
    it->given += frames;
    return frames;
}

static const snd_pcm_ioplug_callback_t callbacks = {
    .start = start, .stop = stop, .pointer = pointer, .transfer = transfer};

SND_PCM_PLUGIN_DEFINE_FUNC(microphone) {
    Microphone *it = calloc(1, sizeof *it);
    const char *path = getenv("TASTO_TEST_MICROPHONE");
    it->file = path ? fopen(path, "rb") : NULL;
    it->io = (snd_pcm_ioplug_t){.version = SND_PCM_IOPLUG_VERSION, .name = name, .callback = &callbacks,
                                .private_data = it, .poll_fd = open("/dev/null", O_RDONLY), .poll_events = POLLIN};
    int error = snd_pcm_ioplug_create(&it->io, name, stream, mode);
    if (error < 0) return error;
    unsigned access = SND_PCM_ACCESS_RW_INTERLEAVED, format = SND_PCM_FORMAT_FLOAT_LE;
    snd_pcm_ioplug_set_param_list(&it->io, SND_PCM_IOPLUG_HW_ACCESS, 1, &access);
    snd_pcm_ioplug_set_param_list(&it->io, SND_PCM_IOPLUG_HW_FORMAT, 1, &format);
    snd_pcm_ioplug_set_param_minmax(&it->io, SND_PCM_IOPLUG_HW_CHANNELS, 2, 2);
    snd_pcm_ioplug_set_param_minmax(&it->io, SND_PCM_IOPLUG_HW_RATE, 48000, 48000);
    snd_pcm_ioplug_set_param_minmax(&it->io, SND_PCM_IOPLUG_HW_PERIODS, 2, 64);
    *pcmp = it->io.pcm;
    return 0;
}

SND_PCM_PLUGIN_SYMBOL(microphone)
