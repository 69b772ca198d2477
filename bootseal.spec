%bcond_without check
%{!?packager:%global packager The bootseal project}
# Enterprise Linux has ISA-L and the cross compilers only in EPEL.
%bcond_without epel

Name:           bootseal
Version:        0.1.0
Release:        1%{?dist}
Summary:        Build, sign and check what a root of trust boots and measures
License:        Apache-2.0
Group:          Development/Tools
Source0:        %{name}-%{version}.tar.gz
ExclusiveArch:  x86_64 aarch64

BuildRequires:  gcc
BuildRequires:  make
BuildRequires:  bzip2-devel
BuildRequires:  pkgconfig(jansson)
BuildRequires:  pkgconfig(libarchive)
BuildRequires:  pkgconfig(libcbor)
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
%ifarch x86_64
BuildRequires:  gcc-aarch64-linux-gnu
%else
BuildRequires:  gcc-x86_64-linux-gnu
%endif
%endif
%if %{with check}
BuildRequires:  bats
BuildRequires:  cpio
BuildRequires:  jq
BuildRequires:  openssl
BuildRequires:  python3
BuildRequires:  xz
BuildRequires:  zstd
%endif
Suggests:       awscli2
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

%prep
%setup -q

%build
# Red Hat's macros harden the build and split off the symbols; plain rpm does neither.
%if 0%{?_hardened_build}
%configure --docdir=%{_docdir}/%{name}
%else
CFLAGS="%{optflags} -fPIE -fstack-protector-strong -fstack-clash-protection -D_FORTIFY_SOURCE=2"
LDFLAGS="-pie -s -Wl,-z,relro,-z,now"
%configure --docdir=%{_docdir}/%{name}
%endif
%make_build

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
%{_datadir}/%{name}
%{_datadir}/bash-completion
%{_mandir}/man[1578]/*

%changelog
* Sun Dec 20 2026 The bootseal project <bootseal@example.org> - 0.1.0-1
- First release.
