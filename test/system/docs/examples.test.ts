import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startThrowawayServer, type ThrowawayServer } from '../../../src/platform/embedded-server/throwaway-server.ts';
import { examplesIn, PAGES, ROOT } from './pages.ts';
import { runNode, TSC } from './run-node.ts';

const examples = PAGES.flatMap(examplesIn).map((example) => ({
  ...example,
  name: `${example.page.replace('/', '-')}-${example.line}`,
}));

let outer: string;
let project: string;
let server: ThrowawayServer;
let compiled: Awaited<ReturnType<typeof runNode>>;

beforeAll(async () => {
  // The project finds the built package in its own node_modules, and all else in the one above it.
  outer = mkdtempSync(join(tmpdir(), 'perdure-docs-'));
  project = join(outer, 'project');
  mkdirSync(join(project, 'node_modules'), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(outer, 'node_modules'));
  symlinkSync(ROOT, join(project, 'node_modules/perdure'));

  const compilerOptions = { rootDir: '.', outDir: 'out', declaration: false };
  const tsconfig = { extends: join(ROOT, 'tsconfig.json'), compilerOptions, include: ['*.ts'] };
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify(tsconfig));
  writeFileSync(join(project, 'package.json'), '{"type": "module"}');
  // The padding makes a type error's line number the page's.
  for (const { name, line, code } of examples) writeFileSync(join(project, `${name}.ts`), '\n'.repeat(line) + code);
  [server, compiled] = await Promise.all([startThrowawayServer(), runNode(project, [TSC])]);
});

afterAll(async () => {
  await server?.stop();
  rmSync(outer, { recursive: true, force: true });
});

test('the examples type-check against the built package', () => {
  expect(examples.filter(({ stdout }) => stdout !== undefined)).not.toEqual([]);
  expect(compiled).toMatchObject({ exit: 0, stdout: '' });
});

// One at a time, since they share the default task queue.
test.for(examples)('the example at line $line of $page runs', async ({ name, stdout }) => {
  const folder = join(project, name);
  mkdirSync(folder);
  const ran = await runNode(folder, [join(project, 'out', `${name}.js`)], {
    TEMPORAL_ADDRESS: server.address,
    PERDURE_DIR: join(folder, 'data'),
    PERDURE_BLOBS: join(folder, 'blobs'),
  });
  expect(ran.exit, ran.stdout + ran.stderr).toBe(0);
  if (stdout !== undefined) expect(ran.stdout).toBe(stdout);
});
