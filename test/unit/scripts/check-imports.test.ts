import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../../support/temporary-folder.ts';

function check(files: Record<string, string>) {
  const root = temporaryFolder();
  for (const [name, code] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), code);
  }
  const script = join(import.meta.dirname, '../../../scripts/check-imports.js');
  const { status, stdout } = spawnSync(process.execPath, [script, root], { encoding: 'utf8' });
  return { status, lines: stdout.trim().split('\n').sort() };
}

test('the sandbox may have the types of anything, and kits may import each other', () => {
  const { status } = check({
    'workflows/index.ts': "import '@temporalio/workflow';\nimport type { Id } from '../graph/id.ts';",
    'graph/id.ts': "import 'node:crypto';\nexport type Id = string;",
    'kits/a/index.ts': "import '../b/index.ts';\nimport '../../graph/id.ts';",
  });
  expect(status).toBe(0);
});

test('the apps may import one file of the client, and other folders any', () => {
  expect(
    check({
      'workflows/index.ts': '',
      'apps/cli/a.ts': "import '../../client/internal.ts';\nimport type { Run } from '../../client/runs/run.ts';",
      'worker/a.ts': "import '../client/runs/run.ts';",
    }),
  ).toEqual({ status: 1, lines: ['apps/cli/a.ts: import client/internal.ts in place of ../../client/runs/run.ts'] });
});

test('an import that points the wrong way, or that takes a package into the sandbox by any route, is named', () => {
  expect(
    check({
      'workflows/index.ts': "import { type Id } from '../core/ids.ts';",
      'core/ids.ts': "export * from '../graph/id.ts';",
      'graph/id.ts': "import 'node:crypto';\nexport const later = () => import('zod');",
      'kits/a.ts': "import type {\n  Id,\n} from '../core/ids.ts';",
      'utils/a.ts': '',
    }),
  ).toEqual({
    status: 1,
    lines: [
      'kits/a.ts: "kits" may not import ../core/ids.ts',
      'utils/a.ts: add "utils" to the folders in scripts/check-imports.js',
      'workflows/index.ts → core/ids.ts → graph/id.ts: the sandbox may not load node:crypto',
      'workflows/index.ts → core/ids.ts → graph/id.ts: the sandbox may not load zod',
    ],
  });
});
