import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
export const MAIN = join(ROOT, 'dist/apps/cli/main.js');

/** A user's project with Perdure installed and `all.ts` in it. With no address, it gets an embedded server. */
export function project({ address = '', type = 'module' } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'perdure-cli-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const write = (name: string, content: string | Buffer) => writeFileSync(join(folder, name), content);
  const bin = join(folder, 'node_modules/.bin');
  mkdirSync(bin, { recursive: true });
  symlinkSync(ROOT, join(folder, 'node_modules/perdure'));
  symlinkSync(join(ROOT, 'node_modules/zod'), join(folder, 'node_modules/zod'));
  symlinkSync(MAIN, join(bin, 'perdure'));
  write('package.json', JSON.stringify({ type }));
  copyFileSync(join(ROOT, 'test/system/cli/graphs/all.ts'), join(folder, 'all.ts'));

  const inherited = Object.entries(process.env).filter(([name]) => !/^(TEMPORAL_|npm_|PERDURE_(LOG|DIR))/.test(name));
  const env = {
    ...Object.fromEntries(inherited),
    PATH: `${bin}:${process.env.PATH}`,
    TEMPORAL_CONFIG_FILE: join(folder, 'temporal.toml'),
    ...(address && { TEMPORAL_ADDRESS: address }),
  };

  function launch(command: string, args: string[]) {
    const child = spawn(command, args, { cwd: folder, env });
    const seen = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'] as const) {
      child[name].setEncoding('utf8').on('data', (text) => {
        seen[name] += text;
      });
    }
    const ended = once(child, 'close').then(([code]) => ({ code, ...seen }));
    onTestFinished(async () => {
      child.kill('SIGKILL');
      await ended;
    });
    const shows = (text: string) => expect.poll(() => seen.stdout + seen.stderr).toContain(text);
    return { child, seen, ended, shows };
  }

  /** Starts a shell command line, as a user types or pastes it. A simple one is the process that gets signals. */
  const start = (line: string) => launch('bash', ['-c', line]);
  return {
    folder,
    write,
    start,
    queue: randomUUID(),
    sh: (line: string) => start(line).ended,
    /** The same under a pseudo-terminal, where all output arrives as `stdout`. */
    atTerminal: (line: string) => launch('script', ['-qefc', `exec ${line}`, '/dev/null']),
  };
}
