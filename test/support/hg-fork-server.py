"""Runs each hg command in a fork of a Python that has imported Mercurial, which is most of what a command costs.

The client is Mercurial's `chg`, which hands over its streams, folder, umask and environment, and passes signals on. chg's
own server would not do: it sets extensions up once, and remotefilelog then keeps the first repository's server settings.
Here every fork starts at hg's entry point, with no settings read and no extension set up.

Load this file into the hg to be served, as an extension. It listens on $CHGSOCKNAME until its standard input closes, and
then removes that socket's folder.
"""

import os
import sys

if __name__ != '__main__':
    # That hg was needed only to find its Python and its modules.
    os.execv(sys.executable, [sys.executable, '-I', __file__, *sys.path])

sys.path[:] = sys.argv[1:]

import contextlib
import fcntl
import gc
import importlib
import pkgutil
import select
import shutil
import signal
import socket
import struct
import time
import traceback

import hgdemandimport

hgdemandimport.enable()

import mercurial
from mercurial import config, dispatch, localrepo, pycompat, util

CAPABILITIES = b'attachio chdir runcommand setenv setumask2'
STREAMS = (0, 1, 2)


def load_modules():
    requirements = set(localrepo.localrepository._basesupported)
    extension = importlib.import_module('hgext.remotefilelog')
    for package in (mercurial, extension):
        for module in pkgutil.walk_packages(package.__path__, package.__name__ + '.', onerror=lambda name: None):
            force(module.name)
    for name in list(sys.modules):
        force(name)
    # This leaves the parser's regular expressions compiled.
    config.config().parse(b'', b'')
    # Importing remotefilelog is enough to make hg open shallow clones. A fork that enables it imports this one file again.
    localrepo.localrepository._basesupported.intersection_update(requirements)
    del sys.modules[extension.__name__], sys.modules['hgext'].remotefilelog


def force(name):
    try:
        # hg puts an import off until the module is first used.
        importlib.import_module(name).__name__
    except Exception:
        # It is for another system, or needs a library that is not installed.
        sys.modules.pop(name, None)


def read(client, size):
    return client.recv(size, socket.MSG_WAITALL) if size else b''


def read_request(client):
    name = b''
    while not name.endswith(b'\n'):
        name += read(client, 1) or os._exit(0)
    if name == b'attachio\n':
        return 'attachio', b''
    (size,) = struct.unpack('>I', read(client, 4))
    return name.decode().strip(), read(client, size)


def send(client, channel, data):
    client.sendall(channel + struct.pack('>I', len(data)) + data)


def take_surroundings(client):
    """Becomes like the client's process, and returns the command's arguments."""
    os.setsid()
    send(client, b'o', b'capabilities: %s\npid: %d\npgid: %d' % (CAPABILITIES, os.getpid(), os.getpid()))
    while True:
        name, data = read_request(client)
        if name == 'attachio':
            client.sendall(b'I' + struct.pack('>I', 1))
            for stream, fd in zip(STREAMS, socket.recv_fds(client, 1, len(STREAMS))[1]):
                os.dup2(fd, stream)
                os.close(fd)
            send(client, b'r', struct.pack('>i', len(STREAMS)))
        elif name == 'chdir':
            os.chdir(data)
        elif name == 'setumask2':
            (util.umask,) = (util.platform.umask,) = struct.unpack('>I', data)
            os.umask(util.umask)
        elif name == 'setenv':
            os.environb.clear()
            os.environb.update(entry.split(b'=', 1) for entry in data.split(b'\0'))
            time.tzset()
        elif name == 'runcommand':
            return data.split(b'\0') if data else []


def run_command(client):
    pycompat.sysargv[:] = [b'hg', *take_surroundings(client)]
    sys.argv[:] = map(os.fsdecode, pycompat.sysargv)
    # The client sends nothing more, so the next event is its death. SIGIO then ends this process too.
    fcntl.fcntl(client, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(client, fcntl.F_SETFL, os.O_ASYNC)
    try:
        dispatch.run()
    except SystemExit as end:
        status = end.code
    except BaseException:
        traceback.print_exc()
        status = 1
    # Destructors release locks and roll transactions back.
    gc.collect()
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError):
            stream.flush()
    # Whoever reads the output need not wait until this process has given its memory back.
    os.closerange(0, len(STREAMS))
    send(client, b'r', struct.pack('>i', status))


def reap(*_):
    with contextlib.suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def serve(address):
    listener = socket.socket(socket.AF_UNIX)
    # A client takes the socket's name as the sign that it can connect.
    listener.bind(address + '~')
    listener.listen(socket.SOMAXCONN)
    os.rename(address + '~', address)
    signal.signal(signal.SIGCHLD, reap)
    # The collector would touch every object, and so make each fork copy every page.
    gc.collect()
    gc.freeze()
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        client, _ = listener.accept()
        if os.fork() == 0:
            try:
                listener.close()
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                run_command(client)
            finally:
                os._exit(0)
        client.close()


try:
    load_modules()
    serve(os.environ['CHGSOCKNAME'])
except Exception:
    # The folder also has the script that stands for hg, which goes on without a server.
    traceback.print_exc()
    with contextlib.suppress(FileNotFoundError):
        os.unlink(os.environ['CHGSOCKNAME'])
    sys.stdin.read()
shutil.rmtree(os.path.dirname(os.environ['CHGSOCKNAME']))
