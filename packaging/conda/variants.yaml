# The C library of RHEL 8, which many clusters run.
c_stdlib: [sysroot]
c_stdlib_version: ["2.28"]
# Built against an older runtime than the newest, it installs beside more of a user's packages.
c_compiler_version: ["15"]
cxx_compiler_version: ["15"]
