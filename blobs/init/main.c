#include "init.h"

/* The kernel enters without a return address, so the stack is not where a function expects it. */
#ifdef __x86_64__
__attribute__((force_align_arg_pointer))
#endif
_Noreturn void
init_start(void)
{
	static struct command command;
	long child, ended;
	int status = 0;

	if (SYS(SYS_GETPID) != 1)
		FAIL("this program runs only as the first process of an enclave");
	open_console();
	check_unpacked();
	load_modules();
	send_heartbeat();
	read_command(&command);
	enter_root();
	start_loopback();

	child = must(SYS(SYS_CLONE, SIGCHLD), "start", command.argv[0]);
	if (child == 0)
		run_command(&command);
	do
		ended = must(SYS(SYS_WAIT4, -1, &status), "wait for", command.argv[0]);
	while (ended != child);

	if ((status & 0x7f) != 0)
		SAY("command was killed by signal ", decimal(status & 0x7f));
	else
		SAY("command exited with status ", decimal(status >> 8 & 0xff));
	finish(0);
}
