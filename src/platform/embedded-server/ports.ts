import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';

export const LOOPBACK: string = '127.0.0.1';

/** The ports that others know a server by. One without `ui` has no Web UI. */
export interface Ports {
  grpc: number;
  ui?: number;
}

/** `preferred` if it is free, else another port. It can be taken again before it is used, so be ready to retry. */
export async function freePort(preferred?: number): Promise<number> {
  if (preferred !== undefined && (await isFree(preferred))) return preferred;
  for (let attempt = 0; attempt < 100; attempt++) {
    // Below the range that systems give to outgoing connections, one of which could take the port during a restart.
    const port = randomInt(20_000, 32_000);
    if (await isFree(port)) return port;
  }
  throw new Error(`no port on ${LOOPBACK} can be opened.`);
}

function isFree(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const listener = createServer((socket) => socket.destroy());
    listener.once('error', () => resolve(false));
    listener.listen({ port, host: LOOPBACK, exclusive: true }, () => listener.close(() => resolve(true)));
  });
}
