import { readdir } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { CLI_VERSION } from './release.ts';

/** Fetches the CLI from Temporal itself, and gives its path. The SDK does that only as part of starting a server. */
export async function downloadWithSdk(folder: string): Promise<string> {
  const { TestWorkflowEnvironment } = await import('@temporalio/testing').catch((cause: unknown) => {
    const { version } = createRequire(import.meta.url)('@temporalio/client/package.json') as { version: string };
    throw new Error(
      `without pip, that takes Temporal's own downloader. Run: npm install @temporalio/testing@${version}`,
      {
        cause,
      },
    );
  });
  const environment = await TestWorkflowEnvironment.createLocal({
    server: {
      executable: { type: 'cached-download', version: `v${CLI_VERSION}`, downloadDir: folder },
      startupTimeout: '60s',
    },
  });
  await environment.teardown();

  const name = (await readdir(folder)).find((entry) => entry.startsWith('temporal'));
  if (name === undefined) throw new Error("Temporal's downloader saved no file.");
  return join(folder, name);
}
