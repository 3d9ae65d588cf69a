// Holds a server until its standard input ends, and never lets go of it by itself.
import { joinProjectServer } from '../../../src/platform/embedded-server/project-server.ts';
import { startThrowawayServer } from '../../../src/platform/embedded-server/throwaway-server.ts';

const [kind, directory] = process.argv.slice(2);
const { address, blobDirectory } = await (kind === 'project' ? joinProjectServer(directory) : startThrowawayServer());
process.on('SIGINT', () => console.log('draining'));
process.stdin.resume();
console.log(JSON.stringify({ pid: process.pid, address, blobDirectory }));
