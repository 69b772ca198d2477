%{!?packager:%global packager The bootseal project}
# ISA-L, libsquashfs, the cross compilers and Bats are not in the repositories of Amazon Linux and
# RHEL, so there they are used only with "--with epel". On RHEL,
# enable CodeReady Linux Builder for jansson-devel.
%if 0%{?rhel} || 0%{?amzn}
%bcond_with epel
%else
%bcond_without epel
%endif
%if %{with epel}
%bcond_without check
%else
%bcond_with check
%endif
# Compiles the enclave inits instead of taking the pinned ones, which changes users' PCRs.
%bcond_with rebuild_init
# The package bootseal-kernel is built if the macro kernel_source names a tarball of Linux 6.12 or
# later among the sources.

Name:           bootseal
Version:        0.1.0
Release:        1%{?dist}
Summary:        Build, sign and check what a root of trust boots and measures
License:        Apache-2.0
Group:          Development/Tools
Source0:        %{name}-%{version}.tar.gz
%if %{defined kernel_source}
Source1:        %{kernel_source}
%endif
ExclusiveArch:  x86_64 aarch64

BuildRequires:  gcc
BuildRequires:  make
BuildRequires:  bzip2-devel
BuildRequires:  pkgconfig(jansson)
BuildRequires:  pkgconfig(libarchive)
BuildRequires:  pkgconfig(libcrypto) >= 3.0
BuildRequires:  pkgconfig(liblz4)
BuildRequires:  pkgconfig(liblzma)
BuildRequires:  pkgconfig(libxml-2.0)
BuildRequires:  pkgconfig(libzstd)
BuildRequires:  pkgconfig(lzo2)
BuildRequires:  pkgconfig(p11-kit-1)
BuildRequires:  pkgconfig(zlib)
%if %{with epel}
BuildRequires:  pkgconfig(libisal)
BuildRequires:  pkgconfig(libsquashfs1) >= 1.2
%endif
%if %{with epel} && %{with rebuild_init}
%ifarch x86_64
BuildRequires:  gcc-aarch64-linux-gnu
%else
BuildRequires:  gcc-x86_64-linux-gnu
%endif
%endif
%if %{defined kernel_source}
BuildRequires:  bc
BuildRequires:  bison
BuildRequires:  elfutils-libelf-devel
BuildRequires:  flex
BuildRequires:  perl-interpreter
BuildRequires:  xz
%endif
%if %{with check}
BuildRequires:  bats >= 1.2.1
BuildRequires:  cpio
BuildRequires:  jq
BuildRequires:  openssl
BuildRequires:  python3
BuildRequires:  squashfs-tools
BuildRequires:  util-linux
BuildRequires:  xz
BuildRequires:  zstd
%endif
Recommends:     %{name}-kernel
%if 0%{?amzn}
Suggests:       awscli-2
%else
Suggests:       awscli2
%endif
Suggests:       p11-kit
Suggests:       qemu-system-aarch64-core
Suggests:       qemu-system-x86-core
Suggests:       skopeo

# The examples are to be copied, and what they call is no dependency of the programs.
%global __requires_exclude_from ^%{_datadir}/%{name}/.*$

%description
A suite of small programs that turn container images, XML and JSON into
signed binaries, and check them: AWS Nitro Enclaves images, Cerberus
manifests, Caliptra SoC manifests and TCG Canonical Event Logs. The programs
are reproducible, stream their payloads, and need no daemon, no root and no
network.

%if %{defined kernel_source}
%package kernel
Summary:        Linux kernel for AWS Nitro Enclaves images
License:        GPL-2.0-only WITH Linux-syscall-note
Group:          Development/Tools

%description kernel
The kernel that bootseal puts into an enclave image when it is given no other.
It is not for booting this machine. The kernel is measured, so another version
of this package gives an image another PCR0 and PCR1.
%endif

%prep
%setup -q

%build
# Red Hat's macros harden the build and split off the symbols; plain rpm does neither.
%if 0%{?_hardened_build}
%configure --docdir=%{_docdir}/%{name} %{?with_rebuild_init:--enable-init-rebuild}
%else
CFLAGS="%{optflags} -fPIE -fstack-protector-strong -fstack-clash-protection -D_FORTIFY_SOURCE=2"
LDFLAGS="-pie -s -Wl,-z,relro,-z,now"
%configure --docdir=%{_docdir}/%{name} %{?with_rebuild_init:--enable-init-rebuild}
%endif
%make_build
%if %{defined kernel_source}
BOOTSEAL_KERNEL_CACHE=${BOOTSEAL_KERNEL_CACHE:-} \
    blobs/kernel/build %{_target_cpu} %{SOURCE1} enclave-kernel/%{_target_cpu}
%endif

%install
%make_install
gzip -9n %{buildroot}%{_mandir}/man?/*

%check
%if %{with check}
%make_build check
%endif

%files
%license LICENSE
%doc %{_docdir}/%{name}
%{_bindir}/*
%{_libexecdir}/%{name}
%{_datadir}/%{name}
%{_datadir}/bash-completion
%{_mandir}/man[1578]/*
%if %{defined kernel_source}
%exclude %{_datadir}/%{name}/kernel

%files kernel
%dir %{_datadir}/%{name}
%{_datadir}/%{name}/kernel
%endif

%changelog
* Sun Dec 20 2026 The bootseal project <bootseal@example.org> - 0.1.0-1
- First release.
