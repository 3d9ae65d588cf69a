// Compiles src/ to dist/, and bundles the dashboard, and the interpreter so that no worker has to.
import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildDashboard } from './build-dashboard.js';
import { bundleWorkflows } from './bundle-workflows.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
const tsc = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin', 'tsc');

rmSync(dist, { recursive: true, force: true });
execFileSync(process.execPath, [tsc], { cwd: root, stdio: ['ignore', 2, 2] });
chmodSync(join(dist, 'apps', 'cli', 'main.js'), 0o755);
await buildDashboard(root);

const code = await bundleWorkflows({
  workflowsPath: join(dist, 'workflows', 'index.js'),
  failureConverterPath: join(dist, 'core', 'protocol', 'failure-converter.js'),
});
writeFileSync(join(dist, 'workflow-bundle.js'), code);
