import { execSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const folder = fileURLToPath(new URL('..', import.meta.url));
const changedAt = (path) => statSync(join(folder, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Installs LangGraph's checkpointers. LangGraph itself is among the project's development dependencies. */
export function installPeer() {
  if (changedAt('node_modules/.package-lock.json') >= changedAt('package-lock.json')) return;
  console.error("Installing LangGraph's checkpointers. That for SQLite compiles for a few minutes…");
  // With the headers that came with Node, nothing is fetched but the packages.
  const prefix = dirname(dirname(process.execPath));
  const compile = existsSync(join(prefix, 'include', 'node', 'node.h')) && {
    npm_config_nodedir: prefix,
    npm_config_build_from_source: 'true',
  };
  execSync('npm ci --legacy-peer-deps --no-audit --no-fund', {
    cwd: folder,
    env: { ...process.env, ...compile },
    stdio: ['ignore', 2, 2],
  });
}
