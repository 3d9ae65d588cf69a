import type { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import { endOf } from '../../../../base/text.ts';
import { missingPeer } from '../../../../platform/packages/peers.ts';
import { spawnTethered, type TetheredProcess } from '../../../../platform/processes/tethered-process.ts';
import type { StdioServer } from './server.ts';

const GRACE = 2000;
const LAST_WORDS = 8000;

/**
 * The SDK's own transport holds this process open, and leaves a server that ignores the end of its input running when this
 * process is killed. This one does neither.
 */
export async function stdioTransport(server: StdioServer, onStderr: (tail: string) => void): Promise<Transport> {
  const { getDefaultEnvironment } = await import('@modelcontextprotocol/sdk/client/stdio.js').catch(
    missingPeer('@modelcontextprotocol/sdk'),
  );
  const { ReadBuffer, serializeMessage } = await import('@modelcontextprotocol/sdk/shared/stdio.js').catch(
    missingPeer('@modelcontextprotocol/sdk'),
  );
  const { command, args = [], env, cwd = process.cwd() } = server;
  const lines = new ReadBuffer();
  let child: TetheredProcess | undefined;

  function receive(chunk: Buffer): void {
    try {
      lines.append(chunk);
    } catch (error) {
      onStderr(String(error));
      void child?.kill();
    }
    for (;;) {
      try {
        const message = lines.readMessage();
        if (!message) return;
        transport.onmessage?.(message);
      } catch (error) {
        // Servers do print other things. The line is gone from the buffer.
        transport.onerror?.(error as Error);
      }
    }
  }

  const transport: Transport = {
    async start() {
      const whole = { ...getDefaultEnvironment(), ...env };
      child = spawnTethered(command, [...args], {
        cwd,
        env: whole,
        stdin: 'pipe',
        stderr: 'pipe',
        spawnOnWindows: process.platform === 'win32' ? sdkSpawn() : undefined,
      });
      const { stdin, stdout, stderr, exited } = child;
      let tail = '';
      stderr?.setEncoding('utf8').on('data', (text: string) => {
        tail = endOf(tail + text, LAST_WORDS);
        onStderr(tail);
      });
      stdin?.on('error', (error) => transport.onerror?.(error));
      stdout.on('data', receive);
      // A request's timer holds this process open for as long as one is under way.
      child.unref();
      const drained = Promise.allSettled([stdout, stderr].map((pipe) => pipe && once(pipe, 'close')));
      void exited
        .then(() => Promise.race([drained, sleep(GRACE, undefined, { ref: false })]))
        .then(() => {
          if (child?.failure) onStderr(`${tail}\n${child.failure.message}`);
          transport.onclose?.();
        });
    },
    async send(message) {
      child?.stdin?.write(serializeMessage(message));
    },
    async close() {
      child?.stdin?.end();
      const timer = setTimeout(() => child?.kill(), GRACE);
      await child?.exited;
      clearTimeout(timer);
    },
  };
  return transport;
}

/** The SDK starts servers with cross-spawn, which finds `npx.cmd` for `npx` and quotes its arguments for cmd.exe. */
function sdkSpawn(): typeof spawn {
  const sdkFile = createRequire(import.meta.url).resolve('@modelcontextprotocol/sdk/client/stdio.js');
  return createRequire(sdkFile)('cross-spawn');
}
