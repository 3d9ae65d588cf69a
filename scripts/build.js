// Compiles src/ to dist/, and bundles the dashboard, and the interpreter so that no worker has to.
import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { buildDashboard } from './build-dashboard.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
const tsc = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin', 'tsc');

rmSync(dist, { recursive: true, force: true });
execFileSync(process.execPath, [tsc], { cwd: root, stdio: ['ignore', 2, 2] });
chmodSync(join(dist, 'cli', 'main.js'), 0o755);
await buildDashboard(root);

const workflowsPath = join(dist, 'workflows', 'index.js');
const failureConverterPath = join(dist, 'workflows', 'protocol', 'failure-converter.js');
const { code } = await bundleWorkflowCode({
  workflowsPath,
  failureConverterPath,
  // Loaded once for a worker, and not once for each run. So no module there may keep state of its own.
  preloadModules: [workflowsPath, failureConverterPath],
  logger: new DefaultLogger('WARN'),
  webpackConfigHook: (config) => ({
    ...config,
    // The source map would name the folder that the package was built in.
    output: { ...config.output, devtoolModuleFilenameTemplate: 'perdure/[resource-path]' },
  }),
});
writeFileSync(join(dist, 'workflow-bundle.js'), code);
