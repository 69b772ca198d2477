dnl BS_INIT_COMPILER(ARCH, VARIABLE): finds the compiler of one architecture's enclave init.
dnl The distribution's gcc comes before $CC, so that the choice of CC does not change the PCRs.
AC_DEFUN([BS_INIT_COMPILER], [
	AC_ARG_VAR([$2], [C compiler of the $1 enclave init, or "no" to leave that init out])
	AC_CHECK_PROGS([$2], [$1-linux-gnu-gcc $1-redhat-linux-gcc $1-amazon-linux-gcc])
	AS_IF([test -z "$$2" && test "$host_cpu" = $1], [$2=$CC])
	AS_IF([test -z "$$2"], [
		$2=no
		AC_MSG_WARN([no $1-linux-gnu-gcc: building $1 enclave images will need --init])
	])
	AM_CONDITIONAL([HAVE_$2], [test "$$2" != no])
])
BS_INIT_COMPILER([x86_64], [INIT_CC_X86_64])
BS_INIT_COMPILER([aarch64], [INIT_CC_AARCH64])
