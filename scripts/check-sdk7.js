// Runs agents of the built package on Node 22 with version 7 of the AI SDK: node scripts/check-sdk7.js
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cacheDirectory } from '../dist/platform/embedded-server/cache-directory.js';

const PACKAGES = ['node@22', 'ai@7', '@ai-sdk/openai@4', '@ai-sdk/anthropic@4', '@ai-sdk/openai-compatible@3'];
const PROVIDER_TESTS = 'test/unit/agents/providers.test.ts';

const root = fileURLToPath(new URL('..', import.meta.url));
const cache = join(cacheDirectory(), 'ai7');
const installed = join(cache, 'installed');
if (!existsSync(installed)) {
  mkdirSync(cache, { recursive: true });
  // The `node` package fetches its binary in an install script.
  writeFileSync(join(cache, 'package.json'), JSON.stringify({ private: true, allowScripts: { node: true } }));
  const flags = ['--prefix', cache, '--no-audit', '--no-fund', '--loglevel=error'];
  execFileSync('npm', ['install', ...flags, ...PACKAGES], { cwd: cache, stdio: 'inherit' });
  writeFileSync(installed, '');
}

// The package is copied and not linked, or Node would find this repository's own AI SDK from it.
const project = mkdtempSync(join(tmpdir(), 'perdure-sdk7-'));
const modules = join(project, 'node_modules');
try {
  for (const name of ['dist', 'package.json'])
    cpSync(join(root, name), join(modules, 'perdure', name), { recursive: true });
  for (const name of readdirSync(join(root, 'node_modules'))) {
    const from = name === 'ai' || name === '@ai-sdk' ? cache : root;
    if (name !== 'perdure') symlinkSync(join(from, 'node_modules', name), join(modules, name));
  }
  cpSync(join(root, 'test/system/agents/sdk7-check.js'), join(project, 'check.mjs'));
  for (const path of ['test/support', PROVIDER_TESTS])
    cpSync(join(root, path), join(project, path), { recursive: true });
  const node = join(cache, 'node_modules/node/bin/node');
  const env = { ...process.env, PERDURE_LOG_LEVEL: 'error' };
  const vitest = [join(modules, 'vitest/vitest.mjs'), 'run', PROVIDER_TESTS, '--testTimeout', '90000'];
  for (const args of [['check.mjs'], vitest]) {
    const { status, error } = spawnSync(node, args, { cwd: project, env, stdio: 'inherit', timeout: 240_000 });
    if (error) throw error;
    process.exitCode ||= status ?? 1;
  }
} finally {
  rmSync(project, { recursive: true, force: true });
}
