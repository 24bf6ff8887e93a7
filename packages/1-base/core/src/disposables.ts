/**
 * Holds a number of resources that is known only at run time, and disposes of them in reverse order. Node 20 has no
 * `DisposableStack`.
 */
export class Disposables implements Disposable {
  private readonly resources: Disposable[] = [];

  use<Resource extends Disposable>(resource: Resource): Resource {
    this.resources.push(resource);
    return resource;
  }

  [Symbol.dispose](): void {
    for (const resource of this.resources.splice(0).reverse()) resource[Symbol.dispose]();
  }
}
