#include "enclave/boot/machine.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "core/system.h"
#include "enclave/boot/vhost-user.h"
#include "io/fd.h"
#include "io/process.h"

/* How long a terminal waits for the rest of a line. */
#define LINE_PAUSE_MS 200
/* The command may only be quoting a kernel that has halted. */
#define HALT_PAUSE_MS 3000
/* How long the enclave's last data waits for a reader. */
#define DELIVERY_MS 30000

struct run {
	struct bs_machine *machine;
	int console; /* or -1, at its end */
	uint64_t start, last_output;
	struct bs_vhost vhost;
	struct bs_parent *parent;
};

/* Left to find out that its vsock device has gone, QEMU would print a page of errors. */
static _Atomic pid_t with_device;

static void die(int signal_number)
{
	const pid_t pid = with_device;

	if (pid > 0)
		kill(pid, SIGKILL);
	bs_ports_unlink();
	raise(signal_number);
}

void bs_machine_catch_signals(void)
{
	bs_catch_fatal_signals(die);
}

static uint64_t now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

static int relay(struct run *r, bool readable, struct bs_error *e)
{
	struct bs_boot_console *console = &r->machine->console;
	uint8_t block[4096];
	const ssize_t len = readable ? read(r->console, block, sizeof(block)) : -1;

	if (len < 0 && readable && errno != EINTR)
		return BS_FAIL_ERRNO(e, "cannot read QEMU's output");
	if (len > 0) {
		bs_boot_console_take(console, (struct bs_span){ block, (size_t)len });
		r->last_output = now_ms();
	} else if (len == 0) {
		close(r->console);
		r->console = -1;
		bs_boot_console_end(console);
	} else if (now_ms() - r->last_output >= LINE_PAUSE_MS) {
		bs_boot_console_show(console);
	}
	/* With musl the first line is written at once, so its failure is not left for the flush. */
	if (fflush(console->stream) != 0 || ferror(console->stream))
		return BS_FAIL_ERRNO(e, "cannot write the console's output");
	return 0;
}

/*
 * Returns 1 if more can be done at once. QEMU's request is served last: it may stop the queues,
 * and what the guest has put in them must be taken first.
 */
static int turn(struct run *r, int wait_ms, struct bs_error *e)
{
	enum {
		CONSOLE,
		LINK,
		KICKS
	};
	struct pollfd fds[] = {
		{ r->console, POLLIN, 0 },
		{ r->vhost.link, POLLIN, 0 },
		{ r->vhost.kicks[BS_VHOST_TO_GUEST], POLLIN, 0 },
		{ r->vhost.kicks[BS_VHOST_FROM_GUEST], POLLIN, 0 },
	};
	int more;

	if (bs_parent_wait(r->parent, fds, BS_COUNT(fds), wait_ms, e) < 0)
		return -1;
	for (size_t i = 0; i < BS_VHOST_QUEUES; i++)
		if (fds[KICKS + i].revents != 0)
			bs_vhost_clear_kick(&r->vhost, i);
	more = bs_parent_step(r->parent, now_ms(), e);
	if (e->status == BS_INVALID)
		bs_error_prefix(e, "%s", r->machine->image->name);
	bs_vhost_interrupt(&r->vhost);
	r->machine->heartbeat = bs_parent_heartbeat(r->parent);
	r->machine->found_device |= r->vhost.queues[BS_VHOST_FROM_GUEST].running;
	if (more < 0 || relay(r, fds[CONSOLE].revents != 0, e) < 0)
		return -1;
	if (fds[LINK].revents != 0)
		return bs_vhost_serve(&r->vhost, e) < 0 ? -1 : 1;
	return more;
}

static bool must_stop(struct run *r, const struct bs_error *e)
{
	struct bs_machine *m = r->machine;
	const uint64_t now = now_ms(), seconds = (now - r->start) / 1000;
	const bool missing = m->model != BS_QEMU_PLAIN && m->heartbeat != BS_HEARTBEAT_HEARD;
	const bool timed_out = m->timeout > 0 && seconds >= m->timeout;
	const bool overdue = missing && (seconds >= m->patience || timed_out);

	if (m->needs_heartbeat && missing &&
	    (overdue || m->console.no_vsock || m->heartbeat == BS_HEARTBEAT_WRONG)) {
		m->end = BS_MACHINE_NO_HEARTBEAT;
	} else if (overdue && m->needs_sign_of_life && !m->console.spoke && !m->found_device) {
		m->end = BS_MACHINE_SILENT;
	} else if (timed_out) {
		m->end = BS_MACHINE_TIMED_OUT;
	} else if (overdue && !m->was_overdue) {
		m->was_overdue = true;
		m->overdue(m, e);
	}
	return m->end != BS_MACHINE_STOPPED ||
	       (m->console.halted && now - r->last_output >= HALT_PAUSE_MS);
}

static int deliver_rest(struct run *r, struct bs_error *e)
{
	const uint64_t start = now_ms();

	bs_parent_hang_up(r->parent);
	while (bs_parent_step(r->parent, now_ms(), e) >= 0 &&
	       bs_parent_connections(r->parent) > 0) {
		if (now_ms() - start >= DELIVERY_MS) {
			bs_warn(e, "the enclave's last data was not read within %d s, and is lost",
			        DELIVERY_MS / 1000);
			break;
		}
		if (bs_parent_wait(r->parent, NULL, 0, BS_PARENT_TICK_MS, e) < 0)
			break;
	}
	return bs_failed(e) ? -1 : 0;
}

static void attend(struct run *r, pid_t pid, struct bs_error *e)
{
	int more = 0, status;

	with_device = r->machine->model != BS_QEMU_PLAIN ? pid : 0;
	r->start = r->last_output = now_ms();
	do
		more = turn(r, more > 0 ? 0 : BS_PARENT_TICK_MS, e);
	while (more >= 0 && r->console >= 0 && !must_stop(r, e));
	if (r->console >= 0 || more < 0)
		kill(pid, SIGKILL);
	with_device = 0;
	/* QEMU may have a last request, and must not wait for the answer. */
	bs_vhost_close(&r->vhost);
	status = bs_wait(pid, e);
	if (r->console < 0)
		r->machine->status = status;
	bs_boot_console_show(&r->machine->console);
	if (!bs_failed(e) && r->machine->end == BS_MACHINE_STOPPED)
		deliver_rest(r, e);
}

int bs_machine_run(struct bs_machine *m, struct bs_error *e)
{
	int console[2] = { -1, -1 }, link[2] = { -1, -1 };
	struct run r = { .machine = m };
	pid_t pid = -1;

	if (bs_system_pipe(console) != 0 || socketpair(AF_UNIX, SOCK_STREAM, 0, link) != 0)
		BS_FAIL_ERRNO(e, "cannot make a pipe");
	bs_fd_keep(link[0], false);
	bs_fd_keep(link[1], false);
	r.console = console[0];
	bs_vhost_open(&r.vhost, link[0], m->cid);
	if (!bs_failed(e))
		r.parent = bs_parent_new(m->cid, m->ports, &r.vhost.queues[BS_VHOST_TO_GUEST],
		                         &r.vhost.queues[BS_VHOST_FROM_GUEST], e);
	if (r.parent != NULL)
		pid = bs_qemu_start(m->qemu, m->model, m->image, console[1], link[1], e);
	if (console[1] >= 0)
		close(console[1]);
	if (link[1] >= 0)
		close(link[1]);
	if (pid > 0)
		attend(&r, pid, e);
	if (r.console >= 0)
		close(r.console);
	bs_parent_free(r.parent);
	bs_vhost_close(&r.vhost);
	return bs_failed(e) ? -1 : 0;
}
