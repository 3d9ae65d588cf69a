import { inspect } from 'node:util';
import { Client } from '@temporalio/client';
import { NativeConnection } from '@temporalio/worker';
import { afterAll, beforeAll, beforeEach, expect, test, vi } from 'vitest';
import type { ConnectionOptions } from '../../../src/platform/connection/open-connection.ts';
import { freePort } from '../../../src/platform/embedded-server/ports.ts';
import { startThrowawayServer, type ThrowawayServer } from '../../../src/platform/embedded-server/throwaway-server.ts';
import { cleanEnvironment, open } from '../../support/clean-environment.ts';
import { type Gateway, type GatewayOptions, startGateway } from './gateway.ts';

let server: ThrowawayServer;

beforeAll(async () => {
  server = await startThrowawayServer({ ui: true });
});
afterAll(() => server.stop());
beforeEach(cleanEnvironment);

async function failureOf(options: ConnectionOptions): Promise<string> {
  const error: unknown = await open(options).catch((thrown: unknown) => thrown);
  expect(error).toMatchObject({ code: 'CONNECTION_FAILED' });
  return inspect(error);
}

async function useGateway(options: GatewayOptions): Promise<Gateway> {
  const gateway = await startGateway(server.address, options);
  vi.stubEnv('TEMPORAL_ADDRESS', gateway.address);
  vi.stubEnv('TEMPORAL_TLS_SERVER_CA_CERT_PATH', gateway.ca);
  vi.stubEnv('TEMPORAL_TLS_SERVER_NAME', 'localhost');
  return gateway;
}

async function expectClientAndWorkerToConnect(options: ConnectionOptions): Promise<void> {
  const { connection, nativeOptions } = await open(options);
  const native = await NativeConnection.connect(nativeOptions);
  try {
    for (const { workflowService } of [connection, native]) {
      expect((await workflowService.getSystemInfo({})).serverVersion).toMatch(/^\d+\./);
    }
  } finally {
    await native.close();
  }
}

test("a local server's address is enough to find its blobs and its UI", async () => {
  const { address, uiUrl, blobDirectory } = server;
  expect(await open({ address })).toMatchObject({ address, uiUrl, blobDirectory, namespace: 'default' });
  vi.stubEnv('PERDURE_UI_URL', 'https://ui.example.com/');
  expect((await open({ address })).uiUrl).toBe('https://ui.example.com');
});

test('reads a page of history over 4 MB', async () => {
  const { connection } = await open({ address: server.address });
  const run = await new Client({ connection }).workflow.start('idle', { workflowId: 'large', taskQueue: 'unserved' });
  for (let count = 0; count < 3; count++) await run.signal('data', 'x'.repeat(1_600_000));

  const execution = { workflowId: 'large' };
  const { history } = await connection.workflowService.getWorkflowExecutionHistory({ namespace: 'default', execution });
  expect(history?.events?.filter((event) => event.workflowExecutionSignaledEventAttributes)).toHaveLength(3);
});

test('a proxy in the environment is not used for loopback', async () => {
  vi.stubEnv('grpc_proxy', `http://127.0.0.1:${await freePort()}`);
  for (const name of ['no_grpc_proxy', 'no_proxy']) vi.stubEnv(name, undefined);
  await open({ address: server.address });
});

test('an unreachable cluster, a missing namespace and needless TLS each say what to change', async () => {
  const address = `127.0.0.1:${await freePort()}`;
  expect(await failureOf({ address })).toMatch(new RegExp(`at ${address} .*ECONNREFUSED.*TEMPORAL_ADDRESS`));
  expect(await failureOf({ address: server.address, namespace: 'nope' })).toMatch(/no namespace "nope".*create/);
  expect(await failureOf({ address: server.address, tls: { serverNameOverride: 'localhost' } })).toContain(
    'TEMPORAL_TLS=false',
  );
});

test('mTLS', async () => {
  const { cert, key } = await useGateway({ mutual: true });
  expect(await failureOf({})).toContain('Check the certificates');
  expect(await failureOf({ tls: false })).toContain('TEMPORAL_TLS=true');

  vi.stubEnv('TEMPORAL_TLS_CLIENT_CERT_PATH', cert);
  vi.stubEnv('TEMPORAL_TLS_CLIENT_KEY_PATH', cert);
  expect(await failureOf({})).toContain('Check the certificates');
  vi.stubEnv('TEMPORAL_TLS_CLIENT_KEY_PATH', key);
  await expectClientAndWorkerToConnect({});
});

test('an API key, which is never printed even if the cluster quotes it', async () => {
  await useGateway({
    refuse: ({ authorization }) => (authorization === 'Bearer right' ? undefined : [16, `bad ${authorization}`]),
  });
  expect(await failureOf({})).toContain('Set TEMPORAL_API_KEY');
  const failure = await failureOf({ apiKey: 's3cret' });
  expect(failure).toContain('refused the API key');
  expect(failure).not.toContain('s3cret');
  await expectClientAndWorkerToConnect({ apiKey: 'right' });
});

test('credentials that may not describe the namespace still connect', async () => {
  await useGateway({ refuse: (headers) => (headers[':path']?.endsWith('/DescribeNamespace') ? [7, 'no'] : undefined) });
  expect(await open({})).toMatchObject({ blobDirectory: undefined, uiUrl: undefined });
});
