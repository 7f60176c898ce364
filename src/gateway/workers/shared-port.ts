import { createServer } from 'node:net';
import type { ServerConfig } from '../../config/model.ts';
import { messageOf } from '../../runtime/errors.ts';
import { listen, PORT_IN_USE } from '../../runtime/listen.ts';
import { PUBLIC_PORT } from '../listener/listener.ts';

const MAX_CHOICES = 5;

type Place = Pick<ServerConfig, 'port' | 'address'>;
/** Has one worker listen, and resolves to the public URL. */
type Listen = (port: number) => Promise<string>;

/** The public port of all workers. Port 0 becomes one number, so that it stays even if they all end. */
export class SharedPort {
  readonly #place: Place;
  #chosen: Promise<{ port: number; url: string }> | undefined;

  private constructor(place: Place) {
    this.#place = place;
  }

  /** Refuses a port that is taken, before any worker starts. */
  static async checked(place: Place): Promise<SharedPort> {
    if (place.port !== 0) await probe(place);
    return new SharedPort(place);
  }

  async join(listenOn: Listen): Promise<string> {
    if (this.#place.port !== 0) return listenOn(this.#place.port);
    if (this.#chosen) return listenOn((await this.#chosen).port);
    return (await (this.#chosen = this.#choose(listenOn))).url;
  }

  /** Another program may take a free port before the first worker has it. */
  async #choose(listenOn: Listen): Promise<{ port: number; url: string }> {
    for (let choice = 1; ; choice++) {
      const port = await probe(this.#place);
      try {
        return { port, url: await listenOn(port) };
      } catch (error) {
        if (choice === MAX_CHOICES || !messageOf(error).includes(PORT_IN_USE)) throw error;
      }
    }
  }
}

async function probe({ port, address }: Place): Promise<number> {
  const server = createServer((socket) => socket.destroy());
  const bound = await listen(server, { port, address, ...PUBLIC_PORT });
  await new Promise((resolve) => server.close(resolve));
  return bound;
}
