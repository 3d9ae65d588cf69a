import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import manifest from '../../../package.json' with { type: 'json' };
import { useCluster } from '../../support/cluster.ts';
import { ROOT } from '../docs/pages.ts';
import { runNode } from '../docs/run-node.ts';
import { dated } from './bundled-graph.ts';

/** The banner that the docs give. */
const BANNER = /--banner:js="(.+)"/.exec(readFileSync(join(ROOT, 'docs/bundling.md'), 'utf8'))[1];

const cluster = useCluster();
let folder: string;
let project: string;

// A project with Perdure installed, and none of its optional peers.
beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), 'perdure-bundles-'));
  project = join(folder, 'project');
  for (const name of ['dist', 'package.json'])
    cpSync(join(ROOT, name), join(project, 'node_modules/perdure', name), { recursive: true });
  for (const name of [...Object.keys(manifest.dependencies), 'zod', '@libsql']) {
    const link = join(project, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), link);
  }
  for (const name of ['bundled-app.ts', 'bundled-graph.ts'])
    cpSync(join(import.meta.dirname, name), join(project, name));
  return (await cluster.environment([dated])).stop;
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

describe.each([
  { format: 'esm', file: 'app.mjs', banner: { js: BANNER } },
  { format: 'cjs', file: 'app.cjs', minify: true },
] as const)('a bundle in the format $format', ({ file, ...options }) => {
  beforeAll(async () => {
    const { warnings } = await build({
      absWorkingDir: project,
      entryPoints: ['bundled-app.ts'],
      outfile: file,
      bundle: true,
      platform: 'node',
      ...options,
    });
    expect(warnings).toEqual([]);
    cpSync(join(project, file), join(folder, 'alone', file));
  });

  async function runIn(place: string) {
    const settings = { ...cluster.settings, store: join(place, 'store.db') };
    // Vitest's NODE_PATH would lend the bundle this repository's packages.
    const { exit, stdout, stderr } = await runNode(place, [file, JSON.stringify(settings)], { NODE_PATH: '' });
    expect(exit, stderr.slice(-2000)).toBe(0);
    const seen = JSON.parse(stdout);
    expect(seen).toMatchObject({ year: 2030, version: manifest.version, chat: '{"items":[]}' });
    return seen;
  }

  test('starts a run and serves the API with no node_modules, and says what else needs them', async () => {
    const { dashboard, store, embedded } = await runIn(join(folder, 'alone'));
    expect(dashboard).toContain("The dashboard needs files of Perdure's that are not in a bundle.");
    expect(embedded).toMatch(/^The embedded Temporal server.*Install perdure@\S+ beside the bundle/);
    expect(store[0]).toMatch(/needs the native module of "libsql", which did not load: Cannot find module '@libsql/);
    expect(store[1]).toBe(store[0]);
  });

  test('beside an installed Perdure, has the dashboard, the store and the embedded server too', async () => {
    expect(await runIn(project)).toMatchObject({
      dashboard: readFileSync(join(ROOT, 'dist/dashboard/index.html'), 'utf8'),
      store: ['stored', 'stored'],
      embedded: 'started',
    });
  });
});
