"""Takes from a Python on POSIX what Windows lacks, and adds Windows's rules. Jobs inherit it through PYTHONPATH."""

import errno
import os
import signal
import sys
import tempfile
import warnings
from contextlib import suppress

for module in ("fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"):
    sys.modules[module] = None
for name in ("SIGALRM", "SIGHUP", "SIGKILL", "SIGPIPE", "SIGQUIT", "SIGUSR1", "alarm", "pthread_sigmask"):
    delattr(signal, name)
for name in ("fork", "getpgid", "getuid", "killpg", "mkfifo", "nice", "sched_getaffinity", "setsid", "symlink"):
    with suppress(AttributeError):
        delattr(os, name)
del tempfile.NamedTemporaryFile

# As when they are redirected on a Western European Windows.
sys.stdout.reconfigure(encoding="cp1252", newline="\r\n")
sys.stderr.reconfigure(encoding="cp1252", errors="backslashreplace", newline="\r\n")
warnings.filterwarnings("error", category=EncodingWarning, module="breaksmooth")
# filelock misses fcntl here. On Windows it has another way.
warnings.filterwarnings("ignore", "only soft file lock")


def open_files():
    """Only Linux tells."""
    found = set()
    with suppress(FileNotFoundError):
        for descriptor in os.listdir("/proc/self/fd"):
            with suppress(OSError):
                found.add(os.readlink(f"/proc/self/fd/{descriptor}"))
    return found


def refuse_if_open(path, folder_descriptor):
    folder = "" if folder_descriptor in (None, -1) else f"/proc/self/fd/{folder_descriptor}"
    whole = os.path.realpath(os.path.join(folder, os.fsdecode(path)))
    # TemporaryFile may do this, and has another way on Windows.
    if not os.path.basename(whole).startswith("tmp") and whole in open_files():
        raise PermissionError(errno.EACCES, "The file is being used by another process", path)


def apply_rules(event, arguments):
    if event == "open" and str(arguments[0]).startswith("/dev/std"):
        raise FileNotFoundError(errno.ENOENT, "No such file or directory", arguments[0])
    if event == "os.remove":
        refuse_if_open(*arguments)
    if event == "os.rename":
        refuse_if_open(arguments[0], arguments[2])
        refuse_if_open(arguments[1], arguments[3])


sys.addaudithook(apply_rules)

with suppress(ImportError):
    from breaksmooth import platforms

    platforms._WINDOWS = True
