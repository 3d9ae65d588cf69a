// No Windows runs here. This process only says that it is Windows, before cross-spawn is loaded and reads that, and a
// shell script stands in for cmd.exe.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { mcpTools } from 'perdure/agents';
import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest';
import { temporaryFolder } from '../../support/temporary-folder.ts';

const { platform } = process;
beforeAll(() => void Object.defineProperty(process, 'platform', { value: 'win32' }));
afterAll(() => void Object.defineProperty(process, 'platform', { value: platform }));
afterEach(() => void vi.unstubAllEnvs());

test('a command that is no .exe file is started through cmd.exe', async () => {
  const folder = temporaryFolder();
  const [shell, log] = [join(folder, 'cmd'), join(folder, 'arguments')];
  const server = fileURLToPath(new URL('../../fixtures/mcp-server.js', import.meta.url));
  writeFileSync(shell, `#!/bin/sh\necho "$@" > '${log}'\nexec '${process.execPath}' '${server}'`, { mode: 0o755 });
  vi.stubEnv('comspec', shell);
  const tools = await mcpTools({ command: 'crm-server', args: ['a&b'] });
  await tools.close();
  expect(tools[0].name).toBe('add');
  expect(readFileSync(log, 'utf8')).toMatch(/\/c .*crm-server.*a\^&b/);
});

test('the error says why a server could not be started', async () => {
  vi.stubEnv('comspec', join(temporaryFolder(), 'missing'));
  await expect(mcpTools({ command: 'crm-server' })).rejects.toThrow(/"crm-server" failed.*spawn .*missing ENOENT/s);
});
