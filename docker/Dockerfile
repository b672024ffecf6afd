# One image for every service of docker-compose.yml. It builds with and without BuildKit.
ARG BASE=debian:12-slim

FROM ${BASE} AS package
# The path of a ready .deb in the checkout, to use instead of compiling.
ARG DEB=
ARG TAKT_CMAKE_FLAGS=
LABEL takt.deb=$DEB
COPY scripts/setup scripts/packages /src/scripts/
COPY scripts/lib/apt-install /src/scripts/lib/
RUN [ -n "$DEB" ] || /src/scripts/setup build package
COPY . /src
RUN if [ -n "$DEB" ]; then install -D -t /package "/src/$DEB"; else /src/scripts/package /package; fi

FROM ${BASE}
COPY scripts/lib/apt-install /usr/local/sbin/
RUN apt-install curl iproute2 jq linuxptp prometheus && apt-get clean
COPY --from=package /package /package
RUN apt-install /package/*.deb && apt-get clean && rm -rf /var/lib/apt/lists/*
# A new volume takes the owner and mode of the folder that it is mounted on.
RUN install -d -o takt -g takt -m 700 /keys /var/lib/takt
COPY docker/entrypoint /usr/bin/takt-container
USER takt
ENTRYPOINT ["takt-container"]
