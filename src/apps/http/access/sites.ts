import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { isLoopback } from '../../../platform/connection/address.ts';

const PROXY_HEADERS = ['forwarded', 'x-forwarded-for', 'x-real-ip'];

/** The name in a `host[:port]`, as a browser would send it. There is none for text that is anything more. */
export function hostnameOf(host: string): string | undefined {
  return /^[^\s/\\@?#*]+$/.test(host) && URL.canParse(`http://${host}`)
    ? new URL(`http://${host}`).hostname
    : undefined;
}

export function originOf(text: string): string | undefined {
  return /^https?:\/\/[^\s/\\@?#*]+\/?$/i.test(text) && URL.canParse(text) ? new URL(text).origin : undefined;
}

export function isLoopbackAddress(address: string): boolean {
  return address === '::1' || isLoopback(`${address.replace(/^::ffff:/, '')}:0`);
}

/** Where requests may come from. */
export class Sites {
  readonly #hosts: ReadonlySet<string | undefined>;
  readonly #origins: ReadonlySet<string | undefined>;
  readonly #authenticated: boolean;

  constructor(
    allowed: { allowedHosts?: readonly string[]; allowedOrigins?: readonly string[] },
    authenticated: boolean,
  ) {
    this.#hosts = new Set(allowed.allowedHosts?.map(hostnameOf));
    this.#origins = new Set(allowed.allowedOrigins?.map(originOf));
    this.#authenticated = authenticated;
  }

  /** @throws `FORBIDDEN` */
  check({ url, headers }: Request, peer: string | undefined): void {
    const host = headers.get('host') ?? new URL(url).host;
    const name = hostnameOf(host);
    const listed = this.#hosts.has(name);
    if (!this.#authenticated) {
      // Any program can write a Host header, so only the connection tells where it is.
      const proxied = !listed && PROXY_HEADERS.some((header) => headers.has(header));
      if (peer === undefined || !isLoopbackAddress(peer) || proxied) {
        throw forbidden(
          'With no authentication, this server answers only direct connections that it can tell are from its own machine. Give it API keys or an "authenticate" hook.',
        );
      }
    }
    // A page could otherwise reach a loopback port through a name of its own that resolves to it.
    const anyHost = this.#authenticated && this.#hosts.size === 0;
    if (!anyHost && !listed && !isLoopback(`${name}:0`))
      throw forbidden(
        'This server does not answer to that host name. Ask for localhost, or add the name to its allowed hosts.',
      );
    if (!this.#isOwnPage(headers, host) && !this.sharedWith(headers))
      throw forbidden("Pages of that site may not call this server. Add the site to the server's allowed origins.");
  }

  /** The other site whose page may read the response. */
  sharedWith(headers: Headers): string | undefined {
    const origin = headers.get('origin');
    return origin !== null && this.#origins.has(origin) ? origin : undefined;
  }

  /** Also true of a link that was followed, and of a program that is no browser. */
  #isOwnPage(headers: Headers, host: string): boolean {
    const [origin, site] = [headers.get('origin'), headers.get('sec-fetch-site')];
    // This holds even behind a proxy that rewrites the Host header.
    if (site === 'same-origin') return true;
    if (origin === null) return site === null || site === 'none' || headers.get('sec-fetch-mode') === 'navigate';
    return site === null && origin.replace(/^https?:\/\//, '') === host.toLowerCase();
  }
}

function forbidden(message: string): PerdureError {
  return new PerdureError('FORBIDDEN', message);
}
