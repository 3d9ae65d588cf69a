import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { publint } from 'publint';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { PAGES, ROOT, relativeLinksIn } from '../docs/pages.ts';
import { runNode, TSC } from '../docs/run-node.ts';

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
let folder: string;
let installed: string;
let tarball: string;

beforeAll(() => {
  folder = mkdtempSync(join(tmpdir(), 'perdure-package-'));
  installed = join(folder, 'node_modules/perdure');
  mkdirSync(installed, { recursive: true });

  // Before npm 11, `pack` runs `prepare` even with --ignore-scripts, which would rebuild dist/ under the other tests.
  const copy = join(folder, 'copy');
  cpSync(ROOT, copy, { recursive: true, filter: (path) => !/(^|\/)(node_modules|\.git|\.perdure)$/.test(path) });
  writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  const packed = execFileSync('npm', ['pack', '--json', '--offline', '--no-update-notifier'], { cwd: copy });
  tarball = join(copy, JSON.parse(String(packed))[0].filename);
  execFileSync('tar', ['-xzf', tarball, '-C', installed, '--strip-components=1']);

  // Only what an install would bring, so that an import of a development dependency or an optional peer fails.
  const peers = Object.keys(manifest.peerDependencies).filter((name) => !manifest.peerDependenciesMeta[name]?.optional);
  for (const name of [...Object.keys(manifest.dependencies), ...peers, '@types/node']) {
    const link = join(folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), link);
  }
});

afterAll(() => rmSync(folder, { recursive: true, force: true }));

test('every entry point loads, by import and by require', async () => {
  const entries = Object.keys(manifest.exports).filter((path) => !/\.json$|langchain/.test(path));
  const names = JSON.stringify(entries.map((path) => join('perdure', path)));
  const ran = await runNode(folder, ['-e', `for (const name of ${names}) require(name), import(name);`]);
  expect(ran.exit, ran.stderr).toBe(0);
});

test("perdure/langchain, whose values are LangChain's, loads once that is installed", async () => {
  const load = () => runNode(folder, ['-e', "require('perdure/langchain'), import('perdure/langchain');"]);
  expect((await load()).stderr).toContain("Cannot find package '@langchain/core'");
  const link = join(folder, 'node_modules/@langchain');
  symlinkSync(join(ROOT, 'node_modules/@langchain'), link);
  const ran = await load().finally(() => rmSync(link));
  expect(ran.exit, ran.stderr).toBe(0);
});

test('publint finds nothing', async () => {
  const { messages } = await publint({ pkgDir: installed, pack: false });
  expect(messages).toEqual([]);
});

test('the types resolve under every module resolution', async () => {
  const attw = join(ROOT, 'node_modules/@arethetypeswrong/cli/dist/index.js');
  // That rule is for a Node that cannot require an ES module, and every Node in `engines` can.
  const ran = await runNode(folder, [attw, tarball, '--no-definitely-typed', '--ignore-rules', 'cjs-resolves-to-esm']);
  expect(ran.exit, ran.stdout + ran.stderr).toBe(0);
});

test('the links of the docs lead to files that are in the package', () => {
  const targets = PAGES.flatMap((page) => relativeLinksIn(page).map((link) => join(dirname(page), link.split('#')[0])));
  expect(targets.filter((target) => !existsSync(join(installed, target)))).toEqual([]);
});

describe.each(['module', 'commonjs'])('in a project of type %s', (type) => {
  let project: string;
  beforeAll(() => {
    project = join(folder, type);
    cpSync(join(import.meta.dirname, 'user-graph.ts'), join(project, 'graph.ts'));
    writeFileSync(join(project, 'package.json'), JSON.stringify({ type }));
  });

  test("the command runs a user's graph file", async () => {
    const args = [join(installed, manifest.bin.perdure), 'run', 'graph.ts', '--input', '{"words": ["a", "bc"]}'];
    const ran = await runNode(project, args);
    expect(ran.exit, ran.stderr).toBe(0);
    expect(JSON.parse(ran.stdout)).toEqual({
      words: [],
      loud: ['A', 'BC'],
      letters: 3,
      lengths: { bc: 2 },
      longest: 2,
    });
  });

  test('that file compiles with declarations', async () => {
    const flags = '--declaration --emitDeclarationOnly --strict --module nodenext --types node --skipLibCheck';
    expect(await runNode(project, [TSC, 'graph.ts', ...flags.split(' ')])).toMatchObject({ exit: 0, stdout: '' });
  });
});
