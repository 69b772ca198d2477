AC_PREREQ([2.69])
AC_INIT([bootseal], [0.1.0])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_SRCDIR([lib/core/error.h])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([1.14 foreign subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])

AC_CANONICAL_HOST
AC_PROG_CC
AM_PROG_AR
AC_PROG_RANLIB
AC_PROG_LN_S
PKG_PROG_PKG_CONFIG

dnl BS_FAMILY(NAME, CONDITIONAL, PROGRAMS, MODULES): programs that can be left out, and the
dnl libraries that they need beyond those of every program.
AC_DEFUN([BS_FAMILY], [
	AC_ARG_ENABLE([$1], [AS_HELP_STRING([--disable-$1], [leave out $3])], [], [enable_$1=yes])
	AS_IF([test "$enable_$1" != no], [
		FAMILIES="${FAMILIES:+$FAMILIES }$1"
		for module in $4 ""; do
			AS_CASE(["$modules "], [*" $module "*], [], [modules="$modules${module:+ $module}"])
		done
	])
	AM_CONDITIONAL([$2], [test "$enable_$1" != no])
])
FAMILIES=
modules="libcrypto >= 3.0 jansson >= 2.11"
BS_FAMILY([enclave], [ENCLAVE], [the programs for Nitro enclave images], [libarchive zlib libzstd])
BS_FAMILY([cerberus], [CERBERUS], [the programs for Cerberus], [libxml-2.0])
BS_FAMILY([caliptra], [CALIPTRA], [the programs for Caliptra], [zlib])
BS_FAMILY([cel], [CEL], [the programs for event logs], [zlib])
AS_IF([test -z "$FAMILIES"], [AC_MSG_ERROR([every family is disabled, so there is nothing to build])])
AC_SUBST([FAMILIES])
PKG_CHECK_MODULES([DEPS], [$modules])

dnl The programs for event logs read enclave images, and those for Cerberus read event logs.
AM_CONDITIONAL([EIF_FORMAT], [test "$enable_enclave" != no || test "$enable_cel" != no])
AM_CONDITIONAL([CEL_FORMAT], [test "$enable_cerberus" != no || test "$enable_cel" != no])
AS_IF([test "$enable_enclave" = no],
	[with_isal=no with_lzma=no with_lz4=no with_lzo=no with_bzip2=no with_squashfs=no])

AC_ARG_ENABLE([linux-calls], [AS_HELP_STRING([--disable-linux-calls],
	[use the POSIX fallbacks, as on other systems than Linux])])
AS_CASE([$host_os], [linux*], [], [enable_linux_calls=no])
AM_CONDITIONAL([LINUX_CALLS], [test "$enable_linux_calls" != no])

dnl BS_OPTIONAL(OPTION, VARIABLE, MODULE, PURPOSE): a library that is used when it is there.
AC_DEFUN([BS_OPTIONAL], [
	AC_ARG_WITH([$1], [AS_HELP_STRING([--without-$1], [do not use $3 ($4)])],
		[use=$withval], [use=check])
	AS_IF([test "$use" != no], [
		PKG_CHECK_MODULES([$2], [$3],
			[AC_DEFINE([HAVE_$2], [1], [Define to use $3.])
			 OPTIONAL_CFLAGS="$OPTIONAL_CFLAGS $$2_CFLAGS"
			 OPTIONAL_LIBS="$OPTIONAL_LIBS $$2_LIBS"],
			[AS_IF([test "$use" = yes], [AC_MSG_ERROR([$3 was asked for, but is missing])])])
	])
])
BS_OPTIONAL([isal], [ISAL], [libisal], [faster gzip and CRC-32])
BS_OPTIONAL([p11-kit], [P11KIT], [p11-kit-1], [PKCS11 keys without an OpenSSL provider])
BS_OPTIONAL([lzma], [LZMA], [liblzma], [looking inside xz and lzma ramdisks])
BS_OPTIONAL([lz4], [LZ4], [liblz4], [looking inside lz4 ramdisks])
BS_OPTIONAL([lzo], [LZO], [lzo2], [looking inside lzo ramdisks])
BS_OPTIONAL([squashfs], [SQUASHFS], [libsquashfs1 >= 1.2], [making and listing SquashFS roots])
AM_CONDITIONAL([SQUASHFS], [test -n "$SQUASHFS_LIBS" && test "$use" != no])

dnl libbz2 has no pkg-config file on Debian.
AC_ARG_WITH([bzip2],
	[AS_HELP_STRING([--without-bzip2], [do not use libbz2 (looking inside bzip2 ramdisks)])],
	[use=$withval], [use=check])
AS_IF([test "$use" != no], [
	AC_CHECK_HEADER([bzlib.h], [AC_CHECK_LIB([bz2], [BZ2_bzDecompress], [
		AC_DEFINE([HAVE_BZIP2], [1], [Define to use libbz2.])
		OPTIONAL_LIBS="$OPTIONAL_LIBS -lbz2"
		use=found])])
	AS_IF([test "$use" = yes], [AC_MSG_ERROR([libbz2 was asked for, but is missing])])
])
AC_SUBST([OPTIONAL_CFLAGS])
AC_SUBST([OPTIONAL_LIBS])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [make compiler warnings errors])])
WARN_CFLAGS="-Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes"
WARN_CFLAGS="$WARN_CFLAGS -Wwrite-strings -Wcast-qual -Wformat=2 -Wundef -Wvla -Wpointer-arith"
AS_IF([test "$enable_werror" = yes], [WARN_CFLAGS="$WARN_CFLAGS -Werror"])
AC_SUBST([WARN_CFLAGS])

m4_include([blobs/blobs.m4])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
