import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createSecureServer, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { temporaryFolder } from '../../support/temporary-folder.ts';

export interface Gateway {
  address: string;
  /** Paths. One certificate, signed by `ca`, serves both ends. */
  ca: string;
  cert: string;
  key: string;
}

export interface GatewayOptions {
  mutual?: boolean;
  /** A gRPC status and message with which to turn a call away. */
  refuse?(headers: IncomingHttpHeaders): [status: number, message: string] | undefined;
}

/** A TLS front for a local server, such as a hosted cluster has. */
export async function startGateway(upstream: string, { mutual = false, refuse }: GatewayOptions): Promise<Gateway> {
  const files = makeCertificates();
  const backend = connect(`http://${upstream}`);
  const server = createSecureServer({
    ca: readFileSync(files.ca),
    cert: readFileSync(files.cert),
    key: readFileSync(files.key),
    requestCert: mutual,
    rejectUnauthorized: mutual,
  });
  server.on('stream', (stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => {
    stream.on('error', () => {});
    const refusal = refuse?.(headers);
    if (refusal) {
      const status = { 'content-type': 'application/grpc', 'grpc-status': refusal[0], 'grpc-message': refusal[1] };
      return stream.respond(status, { endStream: true });
    }
    const call = backend.request({ ...headers, ':scheme': 'http' }).on('error', () => stream.destroy());
    let trailers: IncomingHttpHeaders = {};
    call.on('trailers', (received) => {
      trailers = received;
    });
    call.on('response', (response) => {
      if ('grpc-status' in response) return stream.respond(response, { endStream: true });
      stream.respond(response, { waitForTrailers: true });
      call.pipe(stream.on('wantTrailers', () => stream.sendTrailers(trailers)));
    });
    stream.pipe(call);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    backend.destroy();
  });
  return { address: `127.0.0.1:${(server.address() as AddressInfo).port}`, ...files };
}

function makeCertificates(): Omit<Gateway, 'address'> {
  const cwd = temporaryFolder();
  const issue = (rest: string): void => {
    const request = `req -x509 -days 1 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 ${rest}`;
    execFileSync('openssl', request.split(' '), { cwd, stdio: 'pipe' });
  };
  issue('-subj /CN=authority -keyout ca.key -out ca.pem');
  issue(
    '-subj /CN=localhost -CA ca.pem -CAkey ca.key -keyout leaf.key -out leaf.pem ' +
      '-addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE',
  );
  return { ca: join(cwd, 'ca.pem'), cert: join(cwd, 'leaf.pem'), key: join(cwd, 'leaf.key') };
}
