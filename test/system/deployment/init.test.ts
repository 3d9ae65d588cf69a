import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { project } from '../cli/perdure.ts';
import { ROOT } from '../docs/pages.ts';

test('a new project passes its own test and type check, on the package that it carries', async () => {
  const { sh, write, folder } = project();
  const made = join(folder, 'Perdure');
  mkdirSync(made);
  write('Perdure/README.md', 'mine');
  expect(JSON.parse((await sh('perdure init Perdure --json')).stdout).kept).toEqual(['README.md']);
  const read = (path: string) => readFileSync(join(made, path), 'utf8');
  expect(read('README.md')).toBe('mine');
  expect(read('docker-compose.yml')).toContain('&graphs src/graph.ts\n');

  // In place of `npm install`, which needs the network.
  const { name, dependencies } = JSON.parse(read('package.json'));
  expect(name).toBe('perdure-project');
  mkdirSync(join(made, 'node_modules/perdure'), { recursive: true });
  await sh(
    `cd Perdure && tar -xzf ${dependencies.perdure.replace('file:', '')} -C node_modules/perdure --strip-components=1`,
  );
  for (const entry of readdirSync(join(ROOT, 'node_modules'))) {
    symlinkSync(join(ROOT, 'node_modules', entry), join(made, 'node_modules', entry));
  }
  const ran = await sh('cd Perdure && npm run --silent typecheck && npm test');
  expect(ran, ran.stdout).toMatchObject({ code: 0, stdout: expect.stringContaining('pass 2') });

  // The installed copy reads every template before it looks at the folder.
  const again = await sh('node Perdure/node_modules/perdure/dist/apps/cli/main.js init');
  expect(again).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('already has package.json, so nothing was written'),
  });
  expect(existsSync(join(folder, 'src'))).toBe(false);
});
