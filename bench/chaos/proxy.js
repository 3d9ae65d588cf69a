import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** A TCP proxy on loopback to `address`, whose connections can be cut. */
export async function startProxy(address) {
  const [host, port] = address.split(':');
  const sockets = new Set();
  let state = 'open';

  const server = createServer({ noDelay: true }, (near) => {
    if (state === 'refusing') return void near.destroy();
    const far = connect({ host, port: Number(port), noDelay: true });
    for (const socket of [near, far]) {
      sockets.add(socket);
      socket.on('error', () => {});
      socket.on('close', () => {
        sockets.delete(socket);
        near.destroy();
        far.destroy();
      });
    }
    near.pipe(far);
    far.on('data', (data) => state === 'open' && near.write(data));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const destroyAll = () => {
    for (const socket of sockets) socket.destroy();
  };

  return {
    address: `127.0.0.1:${server.address().port}`,
    /** Requests still arrive, and their replies are lost. */
    deafen() {
      state = 'deaf';
    },
    /** Ends every connection, and refuses new ones until `restore`. */
    cut() {
      state = 'refusing';
      destroyAll();
    },
    restore() {
      state = 'open';
    },
    close() {
      server.close();
      destroyAll();
    },
  };
}
