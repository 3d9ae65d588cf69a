import { EXIT } from '../exit-codes.ts';
import { note } from '../output/streams.ts';
import { Version } from './version.ts';

/** At most one version is in service, and at most one is loading. Any others are draining. */
export class Versions {
  isBroken = false;
  readonly #address: string;
  readonly #alive = new Set<Version>();
  #serving: Version | undefined;
  #loading: Version | undefined;

  constructor(first: Version, address: string) {
    this.#address = address;
    this.#serving = this.#track(first);
  }

  async reload(): Promise<void> {
    void this.#loading?.retire();
    const next = this.#track(new Version(this.#address));
    this.#loading = next;
    const service = await next.ready;
    if (this.#loading !== next) return;
    this.#loading = undefined;
    this.isBroken = !service;
    if (!service) return note(this.#serving ? 'The last good version is still served.' : 'Nothing is served yet.');
    const old = this.#serving;
    this.#serving = next;
    await old?.retire();
    note(`Reloaded ${service.graphs.join(', ')} at ${service.url}/`);
  }

  async stop(): Promise<void> {
    for (const version of [this.#serving, this.#loading]) void version?.retire();
    this.#serving = this.#loading = undefined;
    await Promise.all([...this.#alive].map(({ ended }) => ended));
  }

  #track(version: Version): Version {
    this.#alive.add(version);
    void version.ended.then((code) => {
      this.#alive.delete(version);
      if (version !== this.#serving) return;
      this.#serving = undefined;
      if (code !== EXIT.interrupted) note('The worker has ended. Runs are kept. Save a file to start it again.');
    });
    return version;
  }
}
