import { connect } from 'perdure/client';
import { expect, test } from 'vitest';
import { startThrowawayServer } from '../../../src/platform/embedded-server/throwaway-server.ts';
import { settingsFor } from '../../../src/testing/test-environment.ts';

test('a client can be closed while it retries a server that is gone', async () => {
  const server = await startThrowawayServer();
  const client = await connect(settingsFor(server));
  await server.stop();
  const reading = client.run('any').report();
  await new Promise((resolve) => setTimeout(resolve, 200));
  await client.close();
  await expect(reading).rejects.toMatchObject({ code: 'CONNECTION_FAILED' });
});
