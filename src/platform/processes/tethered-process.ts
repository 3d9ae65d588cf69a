import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';

interface TetherOptions {
  cwd: string;
  env: NodeJS.ProcessEnv;
  /** An open file. A pipe would fill up, and stall the child, whenever this process is busy or suspended. */
  stderr: number | 'pipe';
  stdin?: 'pipe';
  /** A folder to delete if this process dies while the child runs. */
  scratch?: string;
  /** In place of Node's `spawn` on Windows, where that cannot start a `.cmd` file. */
  spawnOnWindows?: typeof spawn;
}

export interface TetheredProcess {
  stdout: Socket;
  /** Each is there if it was asked for as a pipe. */
  stdin: Socket | null;
  stderr: Socket | null;
  exited: Promise<void>;
  /** Why it could not be started, once that is known. Outside Windows the shell prints that instead. */
  readonly failure: Error | undefined;
  /** Stops the child from keeping this process alive. */
  unref(): void;
  /** SIGKILL. Resolves when the child is gone. */
  kill(): Promise<void>;
}

/**
 * The shell forks a watcher and then becomes the program. The watcher reads from a pipe that only the owner holds: a
 * line means that the program has ended, and the pipe's end means that the owner has. It is in the program's process
 * group, so the ids that it signals cannot have been given to anything else.
 */
const TETHER = `scratch=$1; shift
{ read -r _ <&3 || { kill -KILL $$; [ -z "$scratch" ] || rm -rf -- "$scratch"; }; kill -KILL 0; } >/dev/null 2>&1 &
exec "$@" 3<&-`;

/** Runs a program that a terminal's Ctrl-C does not reach, and that ends when this process does, even by SIGKILL. */
export function spawnTethered(program: string, args: string[], options: TetherOptions): TetheredProcess {
  const { cwd, env, stdin = 'ignore', stderr, scratch = '', spawnOnWindows = spawn } = options;
  // On Windows, Node puts a child that is not detached into a job that ends with its parent.
  const child: ChildProcess =
    process.platform === 'win32'
      ? spawnOnWindows(program, args, { cwd, env, stdio: [stdin, 'pipe', stderr], windowsHide: true })
      : spawn('/bin/sh', ['-c', TETHER, 'perdure-tether', scratch, program, ...args], {
          cwd,
          env,
          stdio: [stdin, 'pipe', stderr, 'pipe'],
          detached: true,
        });
  const stdout = child.stdout as Socket;
  const pipes = { stdin: child.stdin as Socket | null, stderr: child.stderr as Socket | null };
  const tether = child.stdio[3] as Socket | undefined;
  // The watcher may be gone before it is dismissed.
  tether?.on('error', () => {}).resume();

  let failure: Error | undefined;
  child.once('error', (error) => {
    failure = error;
  });
  const exited = new Promise<void>((resolve) => {
    const finish = (): void => {
      tether?.end('\n');
      resolve();
    };
    child.once('exit', finish).on('error', finish);
  });

  return {
    stdout,
    ...pipes,
    exited,
    get failure() {
      return failure;
    },
    unref(): void {
      for (const handle of [child, stdout, tether, pipes.stdin, pipes.stderr]) handle?.unref();
    },
    kill(): Promise<void> {
      child.ref();
      child.kill('SIGKILL');
      return exited;
    },
  };
}
