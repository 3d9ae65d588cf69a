/*
 * The program that owns a project's server. Each user holds a connection to it, which the system closes however the
 * user ends; when none is left, it ends the server and exits. It also exits if the server dies, and the server is
 * tethered to it, so its users have one thing to watch: their connection.
 */
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { connectToSupervisor, fileClaim } from './claims.ts';
import { markDatabaseReady, prepareDatabase } from './database.ts';
import { launchServer, type RunningServer } from './launch.ts';
import { freePort, LOOPBACK, type Ports } from './ports.ts';
import { asStartFailure } from './start-failure.ts';
import type { SupervisorOrders, SupervisorReply } from './supervisor-protocol.ts';

const USUAL_PORTS = { grpc: 7233, ui: 8233 } as const;

async function supervise(orders: SupervisorOrders): Promise<void> {
  // Half-open, so that the last user to leave is hung up on only when the server is gone.
  const listener = createServer({ allowHalfOpen: true }).listen(0, LOOPBACK);
  await once(listener, 'listening');
  const claim = fileClaim(orders.directory, (listener.address() as AddressInfo).port);
  process.once('exit', claim.withdraw);

  const users = new Set<Socket>();
  let leaving = false;

  const server: Promise<RunningServer> = connectToSupervisor(orders.directory, claim).then((rival) =>
    rival ? process.exit() : startServer(orders),
  );
  const reply: Promise<SupervisorReply> = server.then(
    ({ location, exited }) => {
      void exited.then(() => process.exit());
      return { location };
    },
    (error: unknown) => ({ failure: asStartFailure(error).message }),
  );

  // The process that started this one counts as a user until it has had time to connect.
  const leaveIfUnused = (): void => {
    if (users.size > 0 || process.connected) return;
    leaving = true;
    void server.then(({ kill }) => kill()).finally(() => process.exit());
  };

  listener.on('connection', (socket) => {
    socket.on('error', () => {}).write(`${claim.name}\n`);
    if (leaving) return;
    users.add(socket);
    const release = (): void => {
      if (!users.delete(socket)) return;
      leaveIfUnused();
      if (!leaving) socket.destroy();
    };
    socket.once('end', release).once('close', release).resume();
    void reply.then((message) => users.has(socket) && socket.write(`${JSON.stringify(message)}\n`));
  });
  process.once('disconnect', leaveIfUnused);
  process.send?.('listening', () => {});
  leaveIfUnused();
}

async function startServer({ directory, binary, ports }: SupervisorOrders): Promise<RunningServer> {
  const choosePorts = async (): Promise<Ports> => {
    // Before every attempt, since one that lost a port may have left half a schema.
    prepareDatabase(directory, binary.serverVersion);
    return { grpc: ports?.grpc ?? (await freePort(USUAL_PORTS.grpc)), ui: await freePort(ports?.ui ?? USUAL_PORTS.ui) };
  };
  const server = await launchServer({ ...binary, directory, temporary: false, durable: true, choosePorts });
  markDatabaseReady(directory, binary.serverVersion);
  return server;
}

void supervise(JSON.parse(process.argv.at(-1) ?? ''));
