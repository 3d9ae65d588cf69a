import { NEWEST, OLDEST, type Release } from '../release.ts';
import type { Build } from './builds.ts';
import { downloadWithConda } from './conda.ts';
import { downloadWithPip } from './pip.ts';
import { downloadRelease } from './temporal-release.ts';

export interface Source {
  name: string;
  release: Release;
  /** Gives the path of the binary, somewhere in the empty `folder`. */
  download(folder: string, build: Build | undefined): Promise<string>;
}

/** In the order tried. A conda that is installed knows the user's mirror and proxy; a third party's copy comes last. */
export const SOURCES: readonly Source[] = [
  { name: 'conda-forge', release: OLDEST, download: downloadWithConda },
  { name: "Temporal's releases", release: NEWEST, download: downloadRelease },
  { name: 'PyPI', release: NEWEST, download: downloadWithPip },
];
