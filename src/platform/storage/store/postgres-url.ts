import { misconfigured } from './failures.ts';

export interface PostgresUrl {
  /** It holds the password. */
  connectionString: string;
  /** The host and the database, and no more. */
  label: string;
  /** Takes the password out of some text. */
  redact(text: string): string;
}

export function parsePostgresUrl(text: string): PostgresUrl {
  // With a Unix socket there may be a user and no host, which `pg` takes and `URL` does not.
  const url = URL.parse(text.replace('@/', '@localhost/'));
  // A bare "/", "?" or "#" in a password ends the host early, and the rest of the password would pass for a database.
  if (!url || `${url.pathname}${url.search}`.includes('@') || text.includes('#')) {
    throw misconfigured('has a URL that cannot be read; percent-encode any "/", "?", "#" or "@" in its password');
  }
  const secrets = [url.password, decoded(url.password), url.searchParams.get('password') ?? ''].filter(Boolean);
  return {
    connectionString: text,
    label: `postgres://${url.host}${url.pathname}`,
    redact: (message) => secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), message),
  };
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
